package main

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// Tripline's passes are short, so it makes this many for each of the repeats.
const passesPerRepeat = 10

// race prints each row as it is measured. After an error it does nothing more.
type race struct {
	ctx     context.Context
	out     io.Writer
	peer    quantLib
	repeats int
	err     error
	// known holds Tripline's figures, so that one shown twice is measured once.
	known map[entry]figure
}

type entry struct {
	book     *referenceBook
	settings solvers.Settings
	singly   bool
}

var standard = entrant{title: "PDE"}

func (r *race) besidePeer(knockIns, vanillas, heston *referenceBook) {
	r.heading("Book", "Pricer", "µs each:", "RMS error:", "Worst error:", "Times as fast as QuantLib:")
	r.against(knockIns, r.theirs(knockIns, treeEngine), standard,
		entrant{title: "PDE, one contract a call", singly: true},
		entrant{title: "binomial, 400 steps", settings: solvers.Settings{Method: solvers.Binomial{}, Steps: 400}},
		entrant{title: "trinomial, 400 steps", settings: solvers.Settings{Method: solvers.Trinomial{}, Steps: 400}})
	r.against(vanillas, r.theirs(vanillas, meshEngine), standard)
	r.against(vanillas, r.theirs(vanillas, accurateEngine), standard)

	fast := r.theirs(vanillas, fastEngine)
	var equals []entrant
	for _, sequence := range [][]entrant{tolerances("PDE", solvers.PDE{}), meshes(), tolerances("quadrature", validate.Quadrature{})} {
		if r.err == nil {
			var e entrant
			e, r.err = matching(r.ctx, vanillas, fast, sequence)
			equals = append(equals, e)
		}
	}
	r.against(vanillas, fast, equals...)
	r.against(heston, r.theirs(heston, hestonEngine), entrant{title: "PDE, `--tol 0.001`", settings: solvers.Settings{Tolerance: 1e-3}})
}

func (r *race) against(b *referenceBook, rival figure, entrants ...entrant) {
	r.row(b.name, rival.pricer, microseconds(rival.time), scientific(rival.rms), scientific(rival.worst), "")
	for _, e := range entrants {
		f := r.ours(b, e)
		r.row("", "Tripline "+e.title, microseconds(f.time), scientific(f.rms), scientific(f.worst), "**"+rounded(rival.over(f))+"**")
	}
}

func (r *race) besideItself(b *referenceBook) {
	r.heading("The PDE on "+b.name, "µs each:", "Against", "µs each:", "Ratio of times:")
	for _, pair := range [][2]entrant{
		{{title: "price and five Greeks", settings: solvers.Settings{Greeks: true}}, {title: "price alone"}},
		{{title: "Go kernel", settings: solvers.Settings{Method: solvers.PDE{Portable: true}}}, {title: kernel.Fastest().Name + " kernel"}},
		{{title: "one worker"}, {title: "two workers", settings: solvers.Settings{Workers: 2}}},
	} {
		f, g := r.ours(b, pair[0]), r.ours(b, pair[1])
		r.row(pair[0].title, microseconds(f.time), pair[1].title, microseconds(g.time), "**"+rounded(f.over(g))+"**")
	}
}

func (r *race) theirs(b *referenceBook, e engine) (f figure) {
	if r.err == nil {
		f, r.err = r.peer.measure(r.ctx, b, e, r.repeats)
	}
	return f
}

func (r *race) ours(b *referenceBook, e entrant) figure {
	key := entry{b, e.settings, e.singly}
	f, known := r.known[key]
	if !known && r.err == nil {
		f, r.err = e.measure(r.ctx, b, passesPerRepeat*r.repeats)
		r.known[key] = f
	}
	return f
}

// heading starts a table. A title that ends in a colon aligns its column right.
func (r *race) heading(titles ...string) {
	names, rules := make([]string, len(titles)), make([]string, len(titles))
	for i, title := range titles {
		names[i] = strings.TrimSuffix(title, ":")
		rules[i] = "---" + title[len(names[i]):]
	}
	r.line("")
	r.row(names...)
	r.line("|" + strings.Join(rules, "|") + "|")
}

func (r *race) row(cells ...string) { r.line("| " + strings.Join(cells, " | ") + " |") }

func (r *race) line(text string) {
	if r.err == nil {
		_, r.err = fmt.Fprintln(r.out, text)
	}
}

func microseconds(d time.Duration) string { return rounded(float64(d) / float64(time.Microsecond)) }

func scientific(x float64) string { return fmt.Sprintf("%.1e", x) }

// rounded writes three significant digits, with no exponent.
func rounded(x float64) string {
	x, _ = strconv.ParseFloat(fmt.Sprintf("%.3g", x), 64) // it was just written
	return strconv.FormatFloat(x, 'f', -1, 64)
}
