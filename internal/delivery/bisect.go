package delivery

import (
	"slices"

	"github.com/boxreceiver/boxreceiver/internal/record"
)

// bisect offers a batch, and whatever part is refused for good again in two
// halves, down to single records. It returns each record's last answer, nil if
// that accepted it. While nothing has been accepted, it stops after more
// than maxRefusals. An error that is not permanent stops it at once, and is returned.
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
		// Oldest first, which finds a size limit soonest. If that has shown only bad records, try the other end.
		if index = 0; headRejected && !accepted {
			index = len(toBisect) - 1
		}
		p := toBisect[index]
		toBisect = slices.Delete(toBisect, index, index+1)
		parts = []part{{p.from, (p.from + p.to) / 2}, {(p.from + p.to) / 2, p.to}}
	}
}

// rejectionsOf groups the neighbours that were refused in the same way.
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
