package cli

import (
	"context"
	"sync"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
)

// Limits on the rows that have been read ahead, and on the bytes of their text.
const (
	maxChunk      = 2048
	maxChunkBytes = 4 << 20
)

// queue holds the rows that have been read ahead. A taker gets whatever rows are there, so that those from a slow pipe
// never wait for a chunk to fill.
type queue struct {
	mu      sync.Mutex
	changed sync.Cond
	rows    []input.Row
	bytes   int
	read    int     // how many rows have been read
	share   float64 // how much of the file has been read, or 0 if that is unknown
	end     error   // io.EOF, or what else ended the reading
}

// readAhead fills a queue until the stream or ctx ends.
func readAhead(ctx context.Context, stream *input.Stream) *queue {
	q := &queue{}
	q.changed.L = &q.mu
	context.AfterFunc(ctx, func() { q.finish(ctx.Err()) })
	go func() {
		for {
			row, err := stream.Next()
			if err != nil {
				q.finish(err)
				return
			}
			if !q.put(&row, stream.Progress()) {
				return
			}
		}
	}()
	return q
}

func (q *queue) finish(cause error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.end == nil {
		q.end, q.share = cause, 1
	}
	q.changed.Broadcast()
}

// put waits for room, and reports whether more rows are wanted.
func (q *queue) put(row *input.Row, share float64) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.end == nil && (len(q.rows) >= maxChunk || q.bytes >= maxChunkBytes) {
		q.changed.Wait()
	}
	q.rows, q.bytes = append(q.rows, *row), q.bytes+row.Size()
	q.read, q.share = q.read+1, share
	q.changed.Broadcast()
	return q.end == nil
}

// take waits for rows and returns up to limit of them, or what ended the reading.
func (q *queue) take(limit int) ([]input.Row, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.end == nil && len(q.rows) == 0 {
		q.changed.Wait()
	}
	if len(q.rows) == 0 {
		return nil, q.end
	}
	n := min(limit, len(q.rows))
	chunk := q.rows[:n:n]
	q.rows = append(make([]input.Row, 0, min(2*len(q.rows), maxChunk)), q.rows[n:]...)
	for i := range chunk {
		q.bytes -= chunk[i].Size()
	}
	q.changed.Broadcast()
	return chunk, nil
}

// total estimates how many rows there are in all, or returns 0 if it cannot.
func (q *queue) total() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.share == 0 {
		return 0
	}
	return int(float64(q.read) / q.share)
}
