package delivery

import (
	"slices"

	"github.com/boxreceiver/boxreceiver/internal/record"
)

// bisect sends a batch and, whenever a part is rejected with a permanent error, sends that part's two halves, down to single
// records. It returns the last error of each record, which is nil for an accepted record. While nothing has been accepted, it
// stops after more than maxRejections rejections. A retryable error stops it at once, and is returned as the second result.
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
		// Bisect the oldest rejected part first, which finds a backend's size limit soonest. If a single record has been rejected
		// and nothing has been accepted yet, go on with the newest part, since only the oldest records may be bad.
		if index = 0; headRejected && !accepted {
			index = len(toBisect) - 1
		}
		p := toBisect[index]
		toBisect = slices.Delete(toBisect, index, index+1)
		parts = []part{{p.from, (p.from + p.to) / 2}, {(p.from + p.to) / 2, p.to}}
	}
}

// rejectionsOf groups the records that have an error into runs of neighbours. A run ends at an accepted record, and where the
// error changes between "invalid data" and any other kind.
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
