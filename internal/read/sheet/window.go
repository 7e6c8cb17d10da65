package sheet

import "io"

// window is a buffer over a stream, which grows as its user looks further ahead.
type window struct {
	r    io.Reader
	buf  []byte
	data []byte // the unread part of buf
	read int64
	err  error // what ended the stream
}

// more reads more data, and reports whether it got any. It stops once the data exceeds MaxRowBytes.
func (w *window) more() bool {
	if w.err != nil || len(w.data) > MaxRowBytes {
		return false
	}
	if len(w.data) == cap(w.data) {
		if 2*len(w.data) >= len(w.buf) {
			w.buf = make([]byte, max(64<<10, 2*len(w.buf)))
		}
		w.data = w.buf[:copy(w.buf, w.data)]
	}
	n, err := io.ReadAtLeast(w.r, w.data[len(w.data):cap(w.data)], 1)
	w.data, w.read, w.err = w.data[:len(w.data)+n], w.read+int64(n), err
	return n > 0
}

// has reads until the data includes index i, and reports whether it does.
func (w *window) has(i int) bool {
	for i >= len(w.data) {
		if !w.more() {
			return false
		}
	}
	return true
}

// find returns the index of the first of two bytes at or after from, or the
// length of the data if it finds neither.
func (w *window) find(from int, a, b byte) int {
	for ; w.has(from); from = len(w.data) {
		for i, c := range w.data[from:] {
			if c == a || c == b {
				return from + i
			}
		}
	}
	return len(w.data)
}

func (w *window) consumed() int64 { return w.read - int64(len(w.data)) }
