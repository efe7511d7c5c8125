package delivery

import (
	"slices"

	"github.com/boxreceiver/boxreceiver/internal/record"
)

// bisect finds out which records of a batch the pipeline rejects, by resending each half of a rejected batch, down to single
// records. It returns one error per record, which is nil if that record was accepted.
//
// A retryable error ends the search, and is returned as the second result. The search also ends if more than maxRejections requests
// were rejected and none accepted, since the backend then seems to reject everything.
func bisect(records []record.Record, maxRejections int, send func([]record.Record) error) ([]error, error) {
	type part struct{ from, to int }
	var (
		answers                  = make([]error, len(records))
		toBisect                 []part
		accepted, headRejected   bool
		rejections, index, parts = 0, 0, []part{{0, len(records)}}
	)
	for {
		for _, p := range parts {
			err := send(records[p.from:p.to])
			for i := p.from; i < p.to; i++ {
				answers[i] = err
			}
			switch {
			case err == nil:
				accepted = true
				continue
			case !permanent(err):
				return answers, err
			case p.to-p.from == 1:
				headRejected = true
			case mayBeAboutData(err):
				toBisect, index = slices.Insert(toBisect, index, p), index+1
			}
			rejections++
		}
		if len(toBisect) == 0 || !accepted && rejections > maxRejections {
			return answers, nil
		}
		// Choose which rejected part of the batch to split next. The default is the first part, whose halves are the smallest. If
		// even a single record was rejected and nothing has been accepted, take the last part instead: the backend may be rejecting
		// old records, and the last part has the newest.
		if index = 0; headRejected && !accepted {
			index = len(toBisect) - 1
		}
		p := toBisect[index]
		toBisect = slices.Delete(toBisect, index, index+1)
		parts = []part{{p.from, (p.from + p.to) / 2}, {(p.from + p.to) / 2, p.to}}
	}
}

// rejectionsOf groups a batch's rejected records into runs of neighbours, given each record's error. A run holds either only
// records that the backend called invalid or none, so that `on_permanent_error: drop_invalid` can drop or keep it whole.
func rejectionsOf(records []record.Record, answers []error) []record.Rejection {
	var runs []record.Rejection
	from := 0
	for i, err := range answers {
		switch {
		case err == nil:
			from = i + 1
		case i+1 == len(answers) || answers[i+1] == nil || invalid(answers[i+1]) != invalid(err):
			runs = append(runs, record.Rejection{Records: records[from : i+1], Cause: answers[from]})
			from = i + 1
		}
	}
	return runs
}
