package delivery

import (
	"slices"

	"github.com/boxreceiver/boxreceiver/internal/record"
)

// halve offers a batch, and whatever part is refused for good again in two
// halves, down to single records. It returns each record's last answer, nil if
// that accepted it. While nothing has been accepted, it stops after more
// than maxRefusals. An error that is not permanent stops it at once, and is returned.
func halve(records []record.Record, maxRefusals int, offer func([]record.Record) error) ([]error, error) {
	type part struct{ from, to int }
	var (
		answers                = make([]error, len(records))
		toHalve                []part
		accepted, headRefused  bool
		refusals, index, parts = 0, 0, []part{{0, len(records)}}
	)
	for {
		for _, p := range parts {
			err := offer(records[p.from:p.to])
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
				headRefused = true
			case mayBeAboutData(err):
				toHalve, index = slices.Insert(toHalve, index, p), index+1
			}
			refusals++
		}
		if len(toHalve) == 0 || !accepted && refusals > maxRefusals {
			return answers, nil
		}
		// Oldest first, which finds a size limit soonest. If that has shown only bad records, try the other end.
		if index = 0; headRefused && !accepted {
			index = len(toHalve) - 1
		}
		p := toHalve[index]
		toHalve = slices.Delete(toHalve, index, index+1)
		parts = []part{{p.from, (p.from + p.to) / 2}, {(p.from + p.to) / 2, p.to}}
	}
}

// runsOf groups the neighbours that were refused in the same way.
func runsOf(records []record.Record, answers []error) []record.Refusal {
	var runs []record.Refusal
	from := 0
	for i, err := range answers {
		switch {
		case err == nil:
			from = i + 1
		case i+1 == len(answers) || answers[i+1] == nil || invalid(answers[i+1]) != invalid(err):
			runs = append(runs, record.Refusal{Records: records[from : i+1], Cause: answers[from]})
			from = i + 1
		}
	}
	return runs
}
