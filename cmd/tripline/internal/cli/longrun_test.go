package cli_test

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/cli"
	"github.com/tripline-quant/tripline/internal/read/sheet"
)

// quickPrice prices standard input at little cost a row.
var quickPrice = []string{"price", "-", "--steps", "4", "--nodes", "16"}

// endlessBook is a book of puts, numbered from 1, that never ends.
type endlessBook struct {
	bytes.Buffer
	rows int
}

func (b *endlessBook) Read(p []byte) (int, error) {
	if b.rows == 0 {
		b.WriteString(putColumns)
	}
	for b.Len() < len(p) {
		b.rows++
		fmt.Fprint(&b.Buffer, b.rows, putTerms)
	}
	return b.Buffer.Read(p)
}

// endless hides all of an endlessBook but Read.
func endless() io.Reader { return struct{ io.Reader }{new(endlessBook)} }

// streamed runs the command in the background. It returns its output, and a
// function that closes that and waits for the end.
func streamed(ctx context.Context, stdin io.Reader, args ...string) (*bufio.Scanner, func() transcript) {
	r, w := io.Pipe()
	ended := make(chan transcript)
	go func() {
		var stderr bytes.Buffer
		status := cli.Run(ctx, args, stdin, w, &stderr)
		_ = w.Close() // cannot fail
		ended <- transcript{status: status, stderr: stderr.String()}
	}()
	return bufio.NewScanner(r), func() transcript {
		_ = r.Close() // cannot fail
		return <-ended
	}
}

func liveHeap() int64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

func TestAnEndlessBookStreamsInOrderAndBoundedMemory(t *testing.T) {
	rows := 100_000
	if testing.Short() {
		rows /= 4
	}
	before := liveHeap()
	lines, end := streamed(t.Context(), endless(), quickPrice...)
	require.True(t, lines.Scan())
	for i := 1; i <= rows; i++ {
		if !lines.Scan() || !strings.HasPrefix(lines.Text(), strconv.Itoa(i)+",") {
			require.Failf(t, "out of order", "row %d is %q", i, lines.Text())
		}
	}
	assert.Less(t, liveHeap()-before, int64(30<<20), "the rows alone would take over 80 MB")
	assert.Equal(t, transcript{}, end(), "a closed pipe ends the run quietly")
}

func TestASlowPipeIsAnsweredRowByRow(t *testing.T) {
	for _, c := range []struct{ header, row string }{
		{putColumns, "a" + putTerms},
		{"", `{"id": "a", "type": "put", "spot": 100, "strike": 100, "expiry": 1, "rate": 0.05, "vol": 0.3}` + "\n"},
	} {
		ctx, interrupt := context.WithCancel(t.Context())
		stdin, typed := io.Pipe()
		lines, end := streamed(ctx, stdin, quickPrice...)
		fmt.Fprint(typed, c.header+c.row)
		require.True(t, lines.Scan())
		for range 3 {
			require.True(t, lines.Scan())
			assert.Contains(t, lines.Text(), ",ok,")
			fmt.Fprint(typed, c.row)
		}
		interrupt()
		assert.Equal(t, 130, end().status, "an interruption does not wait for input")
		require.NoError(t, typed.Close())
	}
}

func TestAFileThatBreaksOffLeavesAPartialFile(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("prices.json", []byte("old"), 0o666))
	s := tripline(t, onePut+strings.Repeat("x", sheet.MaxRowBytes+1), "price", "-", "-o", "prices.json")
	assert.Equal(t, 2, s.status)
	assert.Contains(t, s.stderr, "line 3 is longer than the limit of 1 MiB; prices.json was not written; finished rows (1) are in prices.partial.json")
	assert.Equal(t, "old", contentOf(t, "prices.json"))
	assert.JSONEq(t, tripline(t, onePut, "price", "-", "--format", "json").succeeded(t), contentOf(t, "prices.partial.json"))
}
