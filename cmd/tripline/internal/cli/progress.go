package cli

import (
	"io"
	"time"

	"github.com/schollz/progressbar/v3"
)

// progress is a bar on stderr, if that is a terminal. A quick run never shows it.
type progress struct {
	due   <-chan time.Time // says when to call show; nil if there is no terminal
	w     io.Writer
	bar   *progressbar.ProgressBar
	drawn bool
}

func (a *app) newProgress() *progress {
	p := &progress{w: a.stderr}
	if a.errIsTerminal {
		p.due = time.Tick(200 * time.Millisecond)
	}
	return p
}

// show draws the bar, or a spinner while total is 0. It ignores errors, because a bar that cannot be drawn must not end
// a run.
func (p *progress) show(done, total int) {
	limit := max(total, done+1) // an estimate must not finish the bar
	if total == 0 {
		limit = -1
	}
	if p.bar == nil || (limit < 0) != (p.bar.State().Max < 0) {
		p.clear()
		p.bar = progressbar.NewOptions(limit,
			progressbar.OptionSetWriter(p.w), progressbar.OptionSetWidth(20), progressbar.OptionSetSpinnerChangeInterval(0),
			progressbar.OptionSetPredictTime(limit > 0))
	}
	if limit > 0 && limit != p.bar.GetMax() {
		p.bar.ChangeMax(limit)
	}
	_ = p.bar.Set(done)
	p.bar.Describe(count(done, "row"))
	p.drawn = true
}

// update shows the bar if it is due.
func (p *progress) update(done, total int) {
	select {
	case <-p.due:
		p.show(done, total)
	default:
	}
}

// clear erases the bar, until the next call of show.
func (p *progress) clear() {
	if p.drawn {
		_ = p.bar.Clear()
		p.drawn = false
	}
}
