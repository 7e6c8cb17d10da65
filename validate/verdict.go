package validate

import (
	"errors"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
)

// Verdict says how a price compares with the reference price.
type Verdict uint8

// The verdicts.
const (
	Failed        Verdict = iota // the method should have given a price, and did not
	NotApplicable                // the method does not price such a contract
	Reference                    // the others are judged against this price
	Unchecked                    // there is no other price to compare it with
	Agrees                       // the gap is within the two errors, and they are narrow enough to confirm the price
	Disagrees                    // it is not
	BoundHolds                   // a bound lies on its own side, within the two errors
	BoundViolated                // it does not
	Approximation                // it claims no accuracy, and is off by the gap
	Inconclusive                 // the gap is within the two errors, but they are too wide to confirm the price
)

var verdictNames = [...]string{
	Failed: "failed", NotApplicable: "not applicable", Reference: "reference", Unchecked: "unchecked",
	Agrees: "agrees", Disagrees: "disagrees", BoundHolds: "bound holds", BoundViolated: "bound violated",
	Approximation: "approximation", Inconclusive: "inconclusive",
}

// String returns the verdict in lower-case words.
func (v Verdict) String() string {
	if int(v) < len(verdictNames) {
		return verdictNames[v]
	}
	return fmt.Sprintf("Verdict(%d)", v)
}

// Conflicts reports whether v is Disagrees or BoundViolated.
func (v Verdict) Conflicts() bool { return v == Disagrees || v == BoundViolated }

// Judged reports whether v is the result of comparing two prices, so that
// there is a gap.
func (v Verdict) Judged() bool { return v >= Agrees }

// Check is one price and the verdict on it. Its FromPDE says what, if anything, the method read from the PDE, and so cannot check.
type Check struct {
	// Method is the method's name, or "expected" for a [Quote].
	Method string
	solvers.Result
	// Gap is Price less the reference price, if the verdict is [Verdict.Judged].
	Gap     float64
	Verdict Verdict
	// Reason gives the figures behind a verdict that is not plain agreement.
	Reason string
	// Nearest is set on the check of a simulation that is the only method for its contract, if the PDE prices one like it.
	Nearest *Nearest

	// leeway is how far beyond Error, which is only an estimate, a correct method may still be.
	leeway float64
	// misfit says that the status is Approximate only because the volatility misses its quotes.
	misfit bool
	// measure is what Price holds, and quote is what someone else claims of it.
	measure Measure
	quote   Quote
}

// exact reports whether c has a price that, under the fitted volatility, is unbiased but for its error.
func (c *Check) exact() bool {
	return c.Status == solvers.OK || c.Status == solvers.Inexact || c.misfit
}

// allowance returns the greatest gap that the errors of two prices explain.
func (c *Check) allowance(other *Check) float64 {
	return c.Error + c.leeway + other.Error + other.leeway + numeric.Rounding*(math.Abs(c.Price)+math.Abs(other.Price))
}

// excess returns how far c is from where the other price allows it to be. It is
// not positive if the two are consistent.
func (c *Check) excess(other *Check) float64 {
	gap := c.Price - other.Price
	switch {
	case c.exact():
		gap = math.Abs(gap)
	case c.Bound == solvers.UpperBound:
		gap = -gap
	case c.Bound == solvers.NoBound:
		return 0
	}
	return gap - c.allowance(other)
}

// detectable is the error, as a share of a price, that a check must rule out in order to confirm that price.
// A quote is not a check, and its own accuracy may be as wide as the share vaguest.
const detectable, vaguest = 0.005, 0.1

// tooWide reports whether a price that is consistent with the reference fails to confirm it. The true price may be as far
// from the reference as the gap and the errors together. Errors within twice the tolerance are always narrow enough.
func (c *Check) tooWide(reference *Check, tolerance float64) bool {
	size, both := math.Abs(reference.Price), c.Error+reference.Error
	if c.Method == quoteName {
		return both > max(vaguest*size, 2*tolerance) || reference.Error > 2*tolerance && math.Abs(c.Gap)+reference.Error-c.Error > detectable*size
	}
	return both > 2*tolerance && math.Abs(c.Gap)+both > detectable*size
}

// assess sets the verdict. An inaccurate reference must not excuse a wrong price, so c is also compared with
// the most accurate price, best, with the tolerance as extra allowance.
func (c *Check) assess(reference, best *Check, tolerance float64) {
	c.Gap, c.Reason = 0, ""
	switch {
	case errors.Is(c.Err, solvers.ErrNotApplicable):
		c.Verdict = NotApplicable
		return
	case c.Status == solvers.Failed:
		c.Verdict = Failed
		return
	case reference == nil:
		c.Verdict = Unchecked
		return
	case c == reference:
		c.Verdict = Reference
		return
	}
	if c.Gap = c.Price - reference.Price; c.quote.RelativeAccuracy > 0 {
		c.Error = c.quote.Accuracy + c.quote.RelativeAccuracy*math.Abs(reference.Price)
	}
	witness, conflict := reference, c.excess(reference) > 0
	if !conflict && c.excess(best) > tolerance {
		witness, conflict = best, true
	}
	switch {
	case !conflict && c.exact() && c.measure != Price:
		c.confirmGreek(reference, tolerance)
	case conflict:
		if c.Verdict = BoundViolated; c.exact() {
			c.Verdict = Disagrees
		}
		c.Reason = fmt.Sprintf("%+.2e from %s, where the errors allow %.1e", c.Price-witness.Price, witness.Method, c.allowance(witness))
	case c.exact() && c.tooWide(reference, tolerance):
		c.Verdict = Inconclusive
		c.Reason = fmt.Sprintf("errors of %.1e are too wide to confirm a price of %.3g to half a percent", c.Error+reference.Error, reference.Price)
	case c.exact():
		c.Verdict = Agrees
	case c.Bound == solvers.NoBound:
		c.Verdict, c.Reason = Approximation, offBy(c.Gap, reference.Price)
	default:
		c.Verdict, c.Reason = BoundHolds, offBy(c.Gap, reference.Price)
	}
}

// rejectAbsurd fails a method whose price is far outside all that the contract can pay, and agrees only
// because its own error is huge. On several assets no such range is known, so the verdict stays inconclusive.
func (c *Check) rejectAbsurd(p solvers.Problem) {
	if c.Verdict != Inconclusive || c.Method == quoteName || len(p.Market.Assets) > 0 {
		return
	}
	if sane := priceRange(p, c.Price-c.Gap); c.Price < sane.Lo || c.Price > sane.Hi {
		err := fmt.Errorf("the price %.6g ± %.1e is absurd: it is far outside all that the contract can pay", c.Price, c.Error)
		*c = Check{Method: c.Method, Result: failure(err)}
	}
}

// offBy describes a gap, and its share of the price if that means anything.
func offBy(gap, price float64) string {
	if math.Abs(gap) < math.Abs(price) {
		return fmt.Sprintf("off by %+.2e (%.2g%%)", gap, 100*math.Abs(gap/price))
	}
	return fmt.Sprintf("off by %+.2e", gap)
}

// priceRange returns a generous range for the price of a problem. It covers twice the reference price, and
// twice every payment that the contract can make at likely spots.
func priceRange(p solvers.Problem, reference float64) boundary.Interval {
	const deviations, samples, slack = 4, 16, 0.05
	expiry, spot := p.Contract.Expiry, p.Market.Spot
	width := deviations * p.Market.Vol.At(spot, expiry/2) * math.Sqrt(expiry)
	r := boundary.Interval{Lo: min(0, reference), Hi: max(0, reference)}
	include := func(f boundary.Func, times float64) {
		breaks, _ := f.Breaks()
		spots := append(make([]float64, 0, samples+1+2*len(breaks)), breaks...)
		for _, x := range breaks {
			spots = append(spots, math.Nextafter(x, 0), math.Nextafter(x, math.Inf(1)))
		}
		for i := range samples + 1 {
			spots = append(spots, spot*math.Exp(width*(2*float64(i)/samples-1)))
		}
		for _, x := range spots {
			for _, t := range [...]float64{0, expiry} {
				if payment := times * f.At(x, t); numeric.Finite(payment) {
					r.Lo, r.Hi = min(r.Lo, payment), max(r.Hi, payment)
				}
			}
		}
	}
	for _, s := range p.Contract.States() {
		include(s.Payoff, 1)
		include(s.Coupon, expiry)
		if s.Exercise != nil {
			include(s.Exercise.Value, 1)
		}
		for _, t := range s.Triggers {
			include(t.Pay, 1)
		}
	}
	margin := slack * max(spot, r.Hi, -r.Lo)
	return boundary.Interval{Lo: 2*r.Lo - margin, Hi: 2*r.Hi + margin}
}
