package cli

import (
	"io"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/tripline-quant/tripline/internal/progress"
)

// screen shows a board of tasks on the last line of a terminal. A quick run never shows it.
type screen struct {
	board    progress.Board
	terminal io.Writer

	mutex sync.Mutex
	bar   *progressbar.ProgressBar
	shown progress.Status // with no words if the line is blank
}

// showProgress draws the app's board until stop is called, if stderr is a terminal. Whatever else goes to a terminal
// erases the line first.
func (a *app) showProgress() (stop func()) {
	if !a.errIsTerminal {
		return func() {}
	}
	s := &screen{terminal: a.stderr}
	if a.board, a.stderr = &s.board, (erasingWriter{a.stderr, s}); a.outIsTerminal {
		a.stdout = erasingWriter{a.stdout, s}
	}
	stopped := make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() {
		for due := time.Tick(200 * time.Millisecond); ; {
			select {
			case <-due:
				s.draw(s.board.Status())
			case <-stopped:
				s.draw(progress.Status{})
				return
			}
		}
	})
	return func() {
		close(stopped)
		drawing.Wait()
	}
}

// draw shows a bar, or a spinner with the time spent while there is nothing to estimate from. It ignores errors, because
// a bar that cannot be drawn must not end a run.
func (s *screen) draw(now progress.Status) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if now.Words == "" {
		s.erase()
		return
	}
	limit := max(now.Total, now.Done+1) // an estimate must not finish the bar
	if now.Total == 0 || now.Done == 0 {
		limit = -1
	}
	if s.bar == nil || (limit < 0) != (s.bar.State().Max < 0) || now.Done < s.shown.Done {
		s.erase()
		s.bar = progressbar.NewOptions(limit,
			progressbar.OptionSetWriter(s.terminal), progressbar.OptionSetWidth(12), progressbar.OptionSetSpinnerChangeInterval(0),
			progressbar.OptionSetPredictTime(limit > 0))
	}
	if limit > 0 && limit != s.bar.GetMax() {
		s.bar.ChangeMax(limit)
	}
	_ = s.bar.Set(now.Done)
	s.bar.Describe(now.Words)
	s.shown = now
}

func (s *screen) erase() {
	if s.shown.Words != "" {
		_ = s.bar.Clear()
		s.shown.Words = ""
	}
}

// erasingWriter erases a screen's line before each write.
type erasingWriter struct {
	io.Writer
	screen *screen
}

func (w erasingWriter) Write(p []byte) (int, error) {
	w.screen.mutex.Lock()
	defer w.screen.mutex.Unlock()
	w.screen.erase()
	return w.Writer.Write(p)
}

// rowCounter is a task that counts rows.
type rowCounter struct{ task *progress.Task }

func (a *app) newProgress() *rowCounter { return &rowCounter{a.board.Task()} }

// update says how many rows are done. The total is 0 if it is not known.
func (c *rowCounter) update(done, total int) { c.task.Show(count(done, "row"), done, total) }

// clear hides the count, until the next update.
func (c *rowCounter) clear() { c.task.End() }
