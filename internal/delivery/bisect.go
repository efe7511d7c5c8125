package delivery

import (
	"slices"

	"github.com/boxreceiver/boxreceiver/internal/record"
)

// bisect finds the records that the pipeline rejects. It sends the batch and, after a permanent error, each half, and so on down to
// single records. It returns each record's last error, or nil if the record was accepted. It gives up after more than maxRejections
// rejections with nothing accepted, or at a retryable error, which is its second result.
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
		// Choose which rejected part of the batch to split next. Normally take the oldest, which soonest gets down to an accepted
		// size if the batch was just too large. But if a lone record was rejected and nothing accepted yet, the backend may be
		// rejecting records for their age, so take the newest part.
		if index = 0; headRejected && !accepted {
			index = len(toBisect) - 1
		}
		p := toBisect[index]
		toBisect = slices.Delete(toBisect, index, index+1)
		parts = []part{{p.from, (p.from + p.to) / 2}, {(p.from + p.to) / 2, p.to}}
	}
}

// rejectionsOf groups the rejected records of a batch into runs of consecutive records. Records that were rejected as invalid never
// share a run with others, because `drop_invalid` drops only those.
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
