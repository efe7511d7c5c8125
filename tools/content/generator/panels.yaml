# The panels of the three overview dashboards, two in a row; the completeness check follows them.
# spl goes after the terms that select the records. A chart is over time, and a table over the whole range.
# esql counts the records `where` a condition holds `by` some attributes, and a table keeps the `top` rows.
- title: Activity by category
  kind: chart
  spl: box.event.type=* | timechart count BY box.event.category
  logql: sum by (box_event_category) (count_over_time({service_name="box"} | box_event_type!="" [$__auto]))
  esql:
    where: box.event.type IS NOT NULL
    by: [box.event.category]
- title: Most downloads
  kind: table
  spl: box.event.type="DOWNLOAD" | top limit=10 showperc=false user.email
  logql: >-
    topk(10, sum by (user_email) (count_over_time({service_name="box"}
    | box_event_type="DOWNLOAD" | user_email!="" [$__range])))
  esql:
    where: box.event.type == "DOWNLOAD" AND user.email IS NOT NULL
    by: [user.email]
    top: 10
- title: Sign-ins
  kind: chart
  spl: box.event.type IN ("LOGIN", "ADMIN_LOGIN", "FAILED_LOGIN") | timechart count BY box.event.type
  logql: >-
    sum by (box_event_type) (count_over_time({service_name="box"}
    | box_event_type=~"^(LOGIN|ADMIN_LOGIN|FAILED_LOGIN)$" [$__auto]))
  esql:
    where: box.event.type IN ("LOGIN", "ADMIN_LOGIN", "FAILED_LOGIN")
    by: [box.event.type]
- title: Failed sign-ins by address
  kind: table
  spl: box.event.type="FAILED_LOGIN" | top limit=10 showperc=false client.address
  logql: >-
    topk(10, sum by (client_address) (count_over_time({service_name="box"}
    | box_event_type="FAILED_LOGIN" | client_address!="" [$__range])))
  esql:
    where: box.event.type == "FAILED_LOGIN" AND client.address IS NOT NULL
    by: [client.address]
    top: 10
- title: "Sharing: open links"
  kind: table
  spl: >-
    box.event.type IN ("SHARE", "ITEM_SHARED_UPDATE") box.shared_link.access="open"
    | top limit=20 showperc=false user.email box.item.name
  logql: >-
    topk(20, sum by (user_email, box_item_name) (count_over_time({service_name="box"}
    | box_event_type=~"^(SHARE|ITEM_SHARED_UPDATE)$" | box_shared_link_access="open" [$__range])))
  esql:
    where: box.event.type IN ("SHARE", "ITEM_SHARED_UPDATE") AND box.shared_link.access == "open"
    by: [user.email, box.item.name]
    top: 20
- title: "Sharing: outsiders invited (needs internal_domains)"
  kind: table
  spl: >-
    box.event.type="COLLABORATION_INVITE" box.target.user.external=true
    | top limit=20 showperc=false box.target.user.email box.collaboration.role
  logql: >-
    topk(20, sum by (box_target_user_email, box_collaboration_role) (count_over_time({service_name="box"}
    | box_event_type="COLLABORATION_INVITE" | box_target_user_external="true" [$__range])))
  esql:
    where: box.event.type == "COLLABORATION_INVITE" AND box.target.user.external == true
    by: [box.target.user.email, box.collaboration.role]
    top: 20
- title: Alerts and blocked actions
  kind: chart
  spl: box.event.category="threat" | timechart count BY box.event.type
  logql: sum by (box_event_type) (count_over_time({service_name="box"} | box_event_category="threat" [$__auto]))
  esql:
    where: box.event.category == "threat"
    by: [box.event.type]
- title: Shield alerts
  kind: table
  spl: box.event.type="SHIELD_ALERT" | top limit=20 showperc=false security_rule.category user.email
  logql: >-
    topk(20, sum by (security_rule_category, user_email) (count_over_time({service_name="box"}
    | box_event_type="SHIELD_ALERT" [$__range])))
  esql:
    where: box.event.type == "SHIELD_ALERT"
    by: [security_rule.category, user.email]
    top: 20
