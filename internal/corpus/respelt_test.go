package corpus

import (
	"cmp"
	"flag"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/solvers"
)

var respellings = flag.Int("respellings", 2, "how many contracts of each kind to write in several ways")

// spelling is one way to write a contract. It has a random source of its own, so that the terms
// that are drawn do not depend on it. With no source it is the plainest.
type spelling struct {
	choices *draw
	// The spot is quoted in multiples of unit, and the contract pays notional times what the plain one does.
	unit, notional float64
	params         []string
}

func (s *spelling) either(plain string, others ...string) string {
	if s.choices == nil {
		return plain
	}
	return oneOf(s.choices, append(others, plain)...)
}

// number writes x as it is, or as a param that is a quotient and so may differ from it by rounding.
func (s *spelling) number(x float64) string {
	if s.either("number", "param") == "number" {
		return spell("%v", x)
	}
	name, divisor := fmt.Sprint("p", len(s.params)), oneOf(s.choices, 3, 7, 1.5e6)
	s.params = append(s.params, term(name, "%v / %v", rounded(x*divisor, 14), divisor))
	return name
}

// level writes a spot, and cash an amount that is paid.
func (s *spelling) level(spot float64) string  { return s.number(spot * s.unit) }
func (s *spelling) cash(amount float64) string { return s.number(amount * s.notional) }

// shares writes the payment of an amount that is in the spot's units.
func (s *spelling) shares(format string, args ...any) string {
	return s.number(s.notional/s.unit) + " * (" + spell(format, args...) + ")"
}

// above writes that the spot is above a level. It is on the level with no chance.
func (s *spelling) above(level float64) string {
	return spell(s.either("S >= %s", "S > %s", "not (S < %s)", "%s < S", "S / %s >= 1"), s.level(level))
}

// put writes the payment of a put on something.
func (s *spelling) put(on string, strike float64) string {
	return s.shares(s.either("max(%s - %s, 0)", "%s - min(%s, %[1]s)", "%s * max(1 - %s / %[1]s, 0)"), s.level(strike), on)
}

// right writes the holder's right to an amount on some dates, or at any time if there are none. It
// returns the state's own terms for it, or else a trigger.
func (s *spelling) right(amount, dates string) (terms, trigger string) {
	switch way := s.either("exercise", "by"); {
	case way == "by" && dates == "":
		return "", mapping("by: holder", term("pay", "%s", amount))
	case way == "by":
		return "", mapping("by: holder", "at: "+dates, term("pay", "%s", amount))
	}
	return "exercise: " + cmp.Or(dates, "american") + ", " + term("exercise_value", "%s", amount), ""
}

// periods writes some even dates.
func (s *spelling) periods(n int) string {
	dates := make([]string, n)
	for i := range dates {
		dates[i] = fmt.Sprintf("expiry * %d / %d", i+1, n)
	}
	return s.either(fmt.Sprintf("{periods: %d}", n), "["+strings.Join(dates, ", ")+"]")
}

// unpriced are contracts that have no closed form. Each returns its variables and its states.
var unpriced = map[string]func(*draw, *spelling) (variables string, states []string){
	"knock-in with early exercise": func(d *draw, s *spelling) (string, []string) {
		put, dates := s.put("S", d.strike()), ""
		if d.chance(0.5) {
			dates = s.periods(2 + d.IntN(10))
		}
		terms, trigger := s.right(put, dates)
		return "", []string{
			state("dormant", list("triggers", mapping(term("down", "%s", s.level(d.level(-1))), "then: live"))),
			state("live", term("payoff", "%s", put), terms, list("triggers", trigger)),
		}
	},
	"callable convertible": func(d *draw, s *spelling) (string, []string) {
		face, dates := d.away(d.between(0, 0.7)), s.periods(2+d.IntN(4))
		call := spell("max(%s, %s)", s.shares("S"), s.cash(face*d.between(1.05, 1.3)))
		terms, trigger := s.right(s.shares("S"), "")
		return "", []string{state("bond", term("payoff", "%s", s.shares("max(S, %s)", s.level(face))), terms, list("triggers",
			mapping("at: "+dates, term("pay", "%s", s.cash(d.cash()/20)), "then: stay"),
			mapping("by: issuer", "at: "+dates, term("if", "%s", s.above(d.away(d.between(0, 1)))), term("pay", "%s", call)), trigger))}
	},
	"memory note": func(d *draw, s *spelling) (string, []string) {
		dates, coupon, strike := s.periods(2+d.IntN(5)), s.cash(d.cash()/10), d.away(d.between(-1, 0))
		return "owed: 0", []string{state("live", term("payoff", "%s - %s", s.cash(d.spot), s.put("S", strike)), list("triggers",
			mapping("at: "+dates, "set: "+mapping(term("owed", "owed + %s", coupon)), "then: stay"),
			mapping("at: "+dates, term("if", "%s", s.above(strike)), "pay: owed", "set: {owed: 0}", "then: stay"),
			mapping("at: "+dates, term("if", "%s", s.above(d.away(d.between(0.1, 1)))), term("pay", "%s", s.cash(d.spot)))))}
	},
	"geometric average with a knock-out": func(d *draw, s *spelling) (string, []string) {
		n := 2 + d.IntN(5)
		today, set, mean := "g: 0", "g + log(S)", spell("exp(g / %d)", n)
		if s.either("sum", "product") == "product" {
			today, set, mean = "g: 1", "g * S", spell("g ^ (1 / %d)", n)
		}
		return today, []string{state("live", term("payoff", "%s", s.put(mean, d.away(d.between(-0.5, 0.5)))), list("triggers",
			mapping(term("up", "%s", s.level(d.away(d.between(0.5, 2))))),
			mapping("at: "+s.periods(n), "set: "+mapping(term("g", "%s", set)), "then: stay")))}
	},
	"target redemption": func(d *draw, s *spelling) (string, []string) {
		strike, target := d.away(d.between(-0.5, 0.2)), s.level(rounded(d.spot*d.deviation*d.between(0.3, 1.5), 2))
		k := s.level(strike)
		sum := spell("gain + max(S - %s, 0)", k)
		return "gain: 0", []string{state("live", list("triggers", mapping("at: "+s.periods(2+d.IntN(5)),
			term("if", s.either("gain < %s", "not (gain >= %s)", "gain / %s < 1"), target),
			term("pay", "%s", s.shares("%s ? min(S - %s, %s - gain) : 2 * (S - %[2]s)", s.above(strike), k, target)),
			"set: "+mapping(term("gain", "%s", s.either(sum, spell("min(%s, %s)", sum, target)))), "then: stay")))}
	},
	"forward start with early exercise": func(d *draw, s *spelling) (string, []string) {
		put := s.shares(s.either("max(%s * ref - S, 0)", "ref * max(%s - S / ref, 0)"), s.number(d.between(0.9, 1.1)))
		terms, trigger := s.right(put, "")
		return term("ref", "%s", s.level(d.spot)), []string{
			state("before", list("triggers", mapping(d.dateList("at", d.within()), "set: {ref: S}", "then: live"))),
			state("live", term("payoff", "%s", put), terms, list("triggers", trigger)),
		}
	},
}

// write returns the file of a kind of contract, with the terms that a number draws.
func (s *spelling) write(kind string, number int) string {
	d, _ := Family{Name: kind}.begin(number)
	d.spot, d.notional = 100, 1
	d.limitLife(5)
	d.limitDeviation(0.5)
	w, more := d.termStructure(0.2), ""
	if d.chance(0.25) {
		more = spell("cash_dividends: [[%s, %s]]", d.date(d.within()), s.level(d.spot*d.deviation/20))
	}
	w.stated *= s.unit
	variables, states := unpriced[kind](d, s)
	return "params: " + mapping(s.params...) + "\nvariables: " + mapping(variables) + "\n" + d.file(w.market(more), states...)
}

// price returns the price and the error of a file in this spelling, for a notional of 1.
func (s *spelling) price(t *testing.T, file string, tolerance float64) (price, err float64) {
	t.Helper()
	f, failure := clausefile.Read(strings.NewReader(file))
	require.NoError(t, failure, file)
	rows, _, failure := f.Evaluate(read.Options{})
	require.NoError(t, failure, file)
	r, failure := solvers.Price(t.Context(), rows[0].Contract, rows[0].Market, solvers.Settings{Method: solvers.PDE{}, Tolerance: tolerance * s.notional, Workers: 1})
	require.NoError(t, failure, file)
	assert.Equal(t, solvers.OK, r.Status, "%s\n%s", r.Message, file)
	return r.Price / s.notional, r.Error / s.notional
}

func TestARespeltContractHasTheSamePrice(t *testing.T) {
	const tolerance = 5e-3 // per 100
	contracts, ways := *respellings, 3
	if testing.Short() {
		contracts, ways = 1, 1
	}
	for kind := range unpriced {
		t.Run(kind, func(t *testing.T) {
			for number := range contracts {
				plain := &spelling{unit: 1, notional: 1}
				first := plain.write(kind, number)
				want, wantErr := plain.price(t, first, tolerance)
				for way := range ways {
					choices := newDraw(uint64(way), uint64(number))
					s := &spelling{choices: choices, unit: choices.scale(1e-4, 1e4), notional: choices.scale(1e-3, 1e6)}
					file := s.write(kind, number)
					got, err := s.price(t, file, tolerance)
					assert.InDelta(t, want, got, wantErr+err, "%s\n%s", first, file)
				}
			}
		})
	}
}
