<dashboard version="2" theme="light">
  <label>Box overview</label>
  <definition><![CDATA[
{
  "title": "Box overview",
  "inputs": {
    "time": {
      "type": "input.timerange",
      "title": "Time",
      "options": {
        "token": "time",
        "defaultValue": "-7d@h,now"
      }
    }
  },
  "defaults": {
    "dataSources": {
      "ds.search": {
        "options": {
          "queryParameters": {
            "earliest": "$time.earliest$",
            "latest": "$time.latest$"
          }
        }
      }
    }
  },
  "dataSources": {
    "ds_0": {
      "type": "ds.search",
      "name": "search_0",
      "options": {
        "query": "index=box sourcetype=\"box:otel\" box.event.type=* | timechart count BY box.event.category"
      }
    },
    "ds_1": {
      "type": "ds.search",
      "name": "search_1",
      "options": {
        "query": "index=box sourcetype=\"box:otel\" box.event.type=\"DOWNLOAD\" | top limit=10 showperc=false user.email"
      }
    },
    "ds_2": {
      "type": "ds.search",
      "name": "search_2",
      "options": {
        "query": "index=box sourcetype=\"box:otel\" box.event.type IN (\"LOGIN\", \"ADMIN_LOGIN\", \"FAILED_LOGIN\") | timechart count BY box.event.type"
      }
    },
    "ds_3": {
      "type": "ds.search",
      "name": "search_3",
      "options": {
        "query": "index=box sourcetype=\"box:otel\" box.event.type=\"FAILED_LOGIN\" | top limit=10 showperc=false client.address"
      }
    },
    "ds_4": {
      "type": "ds.search",
      "name": "search_4",
      "options": {
        "query": "index=box sourcetype=\"box:otel\" box.event.type IN (\"SHARE\", \"ITEM_SHARED_UPDATE\") box.shared_link.access=\"open\" | top limit=20 showperc=false user.email box.item.name"
      }
    },
    "ds_5": {
      "type": "ds.search",
      "name": "search_5",
      "options": {
        "query": "index=box sourcetype=\"box:otel\" box.event.type=\"COLLABORATION_INVITE\" box.target.user.external=true | top limit=20 showperc=false box.target.user.email box.collaboration.role"
      }
    },
    "ds_6": {
      "type": "ds.search",
      "name": "search_6",
      "options": {
        "query": "index=box sourcetype=\"box:otel\" box.event.category=\"threat\" | timechart count BY box.event.type"
      }
    },
    "ds_7": {
      "type": "ds.search",
      "name": "search_7",
      "options": {
        "query": "index=box sourcetype=\"box:otel\" box.event.type=\"SHIELD_ALERT\" | top limit=20 showperc=false security_rule.category user.email"
      }
    },
    "ds_8": {
      "type": "ds.search",
      "name": "search_8",
      "options": {
        "query": "index=box sourcetype=\"box:otel\" box.stream.type=\"admin_logs*\" earliest=-30d latest=now\n| eval enterprise=coalesce('box.enterprise.id', \"-\"), start=floor(_time / 3600) * 3600, says='box.receipt.events'\n| eval uid=if(isnull(says), 'log.record.uid', null())\n| stats dc(uid) AS stored max(says) AS expected min(box.receipt.since) AS since BY enterprise start\n| appendpipe [\n    eval receipt=if(isnull(expected), null(), start)\n    | eval owed=if(since < receipt, since, receipt)\n    | stats min(owed) AS first_owed max(receipt) AS last_receipt min(start) AS first_record BY enterprise\n    | eval first=max(coalesce(first_owed, first_record), ceiling(relative_time(now(), \"-30d\") / 3600) * 3600)\n    | eval start=mvrange(first, max(coalesce(last_receipt, first_record), now() - 8 * 3600) + 1, 3600)\n    | mvexpand start\n    | eval due=1, stored=0 ]\n| stats max(due) AS due max(stored) AS stored max(expected) AS expected max(last_receipt) AS last_receipt BY enterprise start\n| where due=1\n| appendpipe [ stats count AS checked | where checked=0 ]\n| eval problem=case(isnull(last_receipt), \"no receipt at all\", isnull(expected), \"no receipt\", stored < expected, \"events missing\")\n| where isnotnull(problem)\n| sort 0 start enterprise\n| eval hour=strftime(start, \"%Y-%m-%dT%H:%M:%S%:z\")\n| eval reread=replace(\"{from: \" . hour . \", to: \" . strftime(start + 3600, \"%Y-%m-%dT%H:%M:%S%:z\") . \"}\", \"[+]00:00\", \"Z\")\n| table hour enterprise problem expected stored reread"
      }
    }
  },
  "visualizations": {
    "viz_0": {
      "type": "splunk.column",
      "title": "Activity by category",
      "dataSources": {
        "primary": "ds_0"
      },
      "options": {
        "stackMode": "stacked"
      }
    },
    "viz_1": {
      "type": "splunk.table",
      "title": "Most downloads",
      "dataSources": {
        "primary": "ds_1"
      },
      "options": {}
    },
    "viz_2": {
      "type": "splunk.column",
      "title": "Sign-ins",
      "dataSources": {
        "primary": "ds_2"
      },
      "options": {
        "stackMode": "stacked"
      }
    },
    "viz_3": {
      "type": "splunk.table",
      "title": "Failed sign-ins by address",
      "dataSources": {
        "primary": "ds_3"
      },
      "options": {}
    },
    "viz_4": {
      "type": "splunk.table",
      "title": "Sharing: open links",
      "dataSources": {
        "primary": "ds_4"
      },
      "options": {}
    },
    "viz_5": {
      "type": "splunk.table",
      "title": "Sharing: outsiders invited (needs internal_domains)",
      "dataSources": {
        "primary": "ds_5"
      },
      "options": {}
    },
    "viz_6": {
      "type": "splunk.column",
      "title": "Alerts and blocked actions",
      "dataSources": {
        "primary": "ds_6"
      },
      "options": {
        "stackMode": "stacked"
      }
    },
    "viz_7": {
      "type": "splunk.table",
      "title": "Shield alerts",
      "dataSources": {
        "primary": "ds_7"
      },
      "options": {}
    },
    "viz_8": {
      "type": "splunk.table",
      "title": "Receipts: hours with events missing, or no receipt",
      "dataSources": {
        "primary": "ds_8"
      },
      "options": {}
    }
  },
  "layout": {
    "globalInputs": [
      "time"
    ],
    "tabs": {
      "items": [
        {
          "layoutId": "overview",
          "label": "Overview"
        }
      ]
    },
    "layoutDefinitions": {
      "overview": {
        "type": "grid",
        "options": {
          "width": 1200
        },
        "structure": [
          {
            "item": "viz_0",
            "type": "block",
            "position": {
              "x": 0,
              "y": 0,
              "w": 600,
              "h": 300
            }
          },
          {
            "item": "viz_1",
            "type": "block",
            "position": {
              "x": 600,
              "y": 0,
              "w": 600,
              "h": 300
            }
          },
          {
            "item": "viz_2",
            "type": "block",
            "position": {
              "x": 0,
              "y": 300,
              "w": 600,
              "h": 300
            }
          },
          {
            "item": "viz_3",
            "type": "block",
            "position": {
              "x": 600,
              "y": 300,
              "w": 600,
              "h": 300
            }
          },
          {
            "item": "viz_4",
            "type": "block",
            "position": {
              "x": 0,
              "y": 600,
              "w": 600,
              "h": 300
            }
          },
          {
            "item": "viz_5",
            "type": "block",
            "position": {
              "x": 600,
              "y": 600,
              "w": 600,
              "h": 300
            }
          },
          {
            "item": "viz_6",
            "type": "block",
            "position": {
              "x": 0,
              "y": 900,
              "w": 600,
              "h": 300
            }
          },
          {
            "item": "viz_7",
            "type": "block",
            "position": {
              "x": 600,
              "y": 900,
              "w": 600,
              "h": 300
            }
          },
          {
            "item": "viz_8",
            "type": "block",
            "position": {
              "x": 0,
              "y": 1200,
              "w": 1200,
              "h": 300
            }
          }
        ]
      }
    }
  }
}
  ]]></definition>
</dashboard>
