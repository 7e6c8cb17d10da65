// Package progress lets long work say how far it has got. The work writes to a [Board], which whoever started it may show.
package progress

import (
	"context"
	"slices"
	"strings"
	"sync"
)

// Board has the tasks that are under way, from the outermost to the innermost. It is safe for concurrent use.
// A nil *Board is one that nobody looks at.
type Board struct {
	mutex sync.Mutex
	tasks []*Task
}

// Status is some words on the work in hand, and how much of it is done. Total is 0 if that is not known.
type Status struct {
	Words       string
	Done, Total int
}

// Status joins the words of all the tasks, and takes its counts from the innermost that has any.
func (b *Board) Status() (s Status) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	var words []string
	for _, t := range b.tasks {
		if words = append(words, t.status.Words); t.status.Total > 0 {
			s = t.status
		}
	}
	s.Words = strings.Join(words, ": ")
	return s
}

// Task is a piece of work. It is on its board from a call of Show until one of End.
type Task struct {
	board  *Board
	status Status
}

// Task returns a task that is not yet shown.
func (b *Board) Task() *Task { return &Task{board: b} }

// Show says how far the task has got, and returns it.
func (t *Task) Show(words string, done, total int) *Task {
	if b := t.board; b != nil {
		b.mutex.Lock()
		defer b.mutex.Unlock()
		if t.status = (Status{words, done, total}); !slices.Contains(b.tasks, t) {
			b.tasks = append(b.tasks, t)
		}
	}
	return t
}

// End takes the task off its board.
func (t *Task) End() {
	if b := t.board; b != nil {
		b.mutex.Lock()
		defer b.mutex.Unlock()
		b.tasks = slices.DeleteFunc(b.tasks, func(other *Task) bool { return other == t })
	}
}

type boardKey struct{}

// With returns a context whose work writes to a board.
func With(ctx context.Context, b *Board) context.Context {
	return context.WithValue(ctx, boardKey{}, b)
}

// Of returns the board of a context, or nil.
func Of(ctx context.Context) *Board {
	b, _ := ctx.Value(boardKey{}).(*Board)
	return b
}
