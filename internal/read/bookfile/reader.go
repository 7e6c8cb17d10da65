package bookfile

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// How far ahead the reader looks for what settles an ambiguous value.
const (
	lookaheadRows  = 10_000
	lookaheadBytes = 8 << 20
)

var errEmpty = errors.New("the file is empty")

// Reader yields the rows of a book in order.
type Reader struct {
	options Options
	set     *overrides
	layout  *layout
	kept    []string // the names of each row's Cells
	// marketSpot is the market file's, or 0.
	marketSpot float64
	file       *sheet.File
	source     source

	survey     survey
	ahead      []record // surveyed but not yet parsed
	aheadBytes int
	err        error // what ended the source

	current record
	swept   int // how many combinations of overrides current has had
	index   int

	header         *header // the latest whose ignored columns are listed
	ignored        []string
	notices        []string
	toldIgnored    int
	told           map[string]bool // the subjects of notices that are given once
	markets        markets
	toldOfEncoding bool
}

// NewReader reads the start of a book, whose format it tells from the content.
// Its error means that no row could be trusted.
func NewReader(file io.Reader, options Options) (*Reader, error) {
	set, err := newOverrides(options.Set)
	if err != nil {
		return nil, err
	}
	if err := set.leaveOpen(options.Vary); err != nil {
		return nil, err
	}
	r := &Reader{options: options, set: set, told: map[string]bool{}}
	if err := r.useMarket(); err != nil {
		return nil, err
	}
	if r.layout, err = newLayout(r.options, set); err != nil {
		return nil, err
	}
	if err := r.open(file); err != nil {
		return nil, err
	}
	var first *header
	if t, ok := r.source.(*table); ok {
		first = t.header
		first.err = r.layout.check(first)
	} else if r.readAhead() {
		if first = r.ahead[0].header; len(options.Columns) > 0 || options.Uniform {
			first.err = r.layout.check(first)
		}
	} else {
		return r, ignoreEOF(r.err)
	}
	r.listIgnored(first)
	return r, first.err
}

func ignoreEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// Next returns the next row, or io.EOF after the last. Any other error means
// that the rest of the file cannot be read.
func (r *Reader) Next() (Row, error) {
	if r.swept == 0 {
		if len(r.ahead) == 0 && !r.readAhead() {
			return Row{}, r.err
		}
		r.current, r.ahead[0] = r.ahead[0], record{}
		r.ahead, r.aheadBytes = r.ahead[1:], r.aheadBytes-r.current.Size
		r.index++
		r.listIgnored(r.current.header)
	}
	p := parser{reader: r, record: &r.current, Row: Row{Index: r.index, Bytes: r.current.Size}}
	p.Set, p.Label = text.Combination(r.set.all, r.swept)
	if r.options.Vary == "" {
		p.parse()
	} else {
		p.parseOpen()
	}
	if r.kept != nil {
		p.Cells = r.keep(&r.current)
	}
	r.swept = (r.swept + 1) % r.set.combinations
	return p.Row, nil
}

// readAhead queues one more record, and reports whether there was one.
func (r *Reader) readAhead() bool {
	if r.err != nil {
		return false
	}
	var rec record
	if rec, r.err = r.source.next(); r.err != nil {
		return false
	}
	for ; rec.header != nil; rec.header = rec.header.puts {
		r.survey.note(&rec)
		r.ahead, r.aheadBytes = append(r.ahead, rec), r.aheadBytes+rec.Size
	}
	return true
}

// surveyed returns the survey of the rows so far and of those in reach ahead.
func (r *Reader) surveyed() *survey {
	for len(r.ahead) < lookaheadRows && r.aheadBytes < lookaheadBytes {
		if !r.readAhead() {
			break
		}
	}
	return &r.survey
}

// Progress estimates the share of the rows that Next has returned, given the size
// of the file. It returns 0 if it cannot.
func (r *Reader) Progress(fileSize int64) float64 {
	if r.index == 0 {
		return 0
	}
	surveyed := 1.0
	if r.err == nil {
		surveyed = r.file.Progress(fileSize)
	}
	returned := float64(r.index)
	if r.swept > 0 {
		returned -= 1 - float64(r.swept)/float64(r.set.combinations)
	}
	return min(1, surveyed) * returned / float64(r.index+len(r.ahead))
}

func (r *Reader) listIgnored(h *header) {
	const mostListed = 30
	if h == r.header {
		return
	}
	r.header = h
	for _, notice := range h.notices {
		r.tell(notice, notice)
	}
	for _, name := range h.ignored {
		if len(r.ignored) == mostListed {
			r.ignored = append(r.ignored, "and more")
		}
		if len(r.ignored) < mostListed && !slices.Contains(r.ignored, text.Quote(name)) {
			r.ignored = append(r.ignored, text.Quote(name))
		}
	}
}

// tell gives a notice, unless one on the same subject has been given.
func (r *Reader) tell(subject, notice string) {
	if r.told != nil && !r.told[subject] {
		r.told[subject], r.notices = true, append(r.notices, notice)
	}
}

// Notices returns what the user should know of the rows so far, each thing once.
func (r *Reader) Notices() []string {
	notices := r.notices
	if fresh := r.ignored[r.toldIgnored:]; len(fresh) > 0 {
		notices = append(notices, fmt.Sprintf("ignoring unknown columns: %s", strings.Join(fresh, ", ")))
	}
	if r.file.Legacy() && !r.toldOfEncoding {
		notices = append(notices, "the file is not UTF-8, so it is read as Windows-1252; if ids look wrong, save it as UTF-8")
		r.toldOfEncoding = true
	}
	r.notices, r.toldIgnored = nil, len(r.ignored)
	return notices
}
