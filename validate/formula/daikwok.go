package formula

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/validate/internal/kim"
	"github.com/tripline-quant/tripline/validate/internal/law"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// DaiKwok returns the price of an American knock-in by whichever of Dai and
// Kwok's (2004) formulas is exact for it: [DaiKwokReflection], [DaiKwokExercise]
// or [DaiKwokSplit]. The case is chosen by S*(T), not S*(∞). Where a reflection
// power would magnify the error of the American part, it uses [FirstPassage].
//
// The paper treats the down-and-in call and the up-and-in put. Reflection in the
// barrier turns the other two into these, so this function and the four it
// chooses from take all four, for a constant barrier watched throughout.
func DaiKwok(t Terms, b boundary.Barrier, a American) (Estimate, error) {
	return evaluate(t, a, (*knockIn).best, b)
}

// Haug returns Haug's (2001) value of an American knock-in, which for a
// down-and-in call is (H/S)^(2μ/σ²) C(H²/S) (Dai and Kwok 2004, eq. 8, where the
// strike should be X). It is exact only if the barrier is not in the money: H ≤ X
// for a call, H ≥ X for a put. Elsewhere it is too high.
func Haug(t Terms, b boundary.Barrier, a American) (Estimate, error) {
	return evaluate(t, a, (*knockIn).haug, b)
}

// DaiKwokReflection returns the European knock-in plus the reflected
// early-exercise premium, (H/S)^(2μ/σ²) [C(H²/S) − c(H²/S)] for a down-and-in call
// (Dai and Kwok 2004, eq. 14; eq. 19 for puts; Han, Jeon and Kang 2016, Theorem
// 1.1). It is exact if the option is never exercised at the barrier: H ≤ S*(0⁺)
// for a call, H ≥ S*(0⁺) for a put. Elsewhere it is an approximation from above.
func DaiKwokReflection(t Terms, b boundary.Barrier, a American) (Estimate, error) {
	return evaluate(t, a, (*knockIn).reflection, b)
}

// DaiKwokExercise returns the value of an American knock-in that is exercised as
// soon as it is received: its exercise value at the barrier times [OneTouch] (Dai
// and Kwok 2004, eq. 15). It is exact if H ≥ S*(T) for a call, or H ≤ S*(T) for a
// put, and a lower bound elsewhere.
func DaiKwokExercise(t Terms, b boundary.Barrier) (Estimate, error) {
	return evaluate(t, nil, (*knockIn).exercise, b)
}

// DaiKwokSplit returns the value of an American knock-in whose barrier the
// exercise boundary crosses, at the life τ_H (Dai and Kwok 2004, eq. 16-17). It is
// Haug's value less a European knock-out that pays, with τ_H left, the excess of
// Haug's value over [DaiKwokExercise]. It is exact for every barrier, since
// τ_H = 0 gives eq. 14 and τ_H = T gives eq. 15.
func DaiKwokSplit(t Terms, b boundary.Barrier, a American) (Estimate, error) {
	return evaluate(t, a, (*knockIn).split, b)
}

// FirstPassage returns the price of an American knock-in as the American value on
// the barrier, integrated against the density of the time of the hit (Dai and Kwok
// 2004, eq. 7, where the denominator should be σ√(2π); AitSahlia, Imhof and Lai
// 2004, eq. 6). It is exact for every barrier.
func FirstPassage(t Terms, b boundary.Barrier, a American) (Estimate, error) {
	return evaluate(t, a, (*knockIn).firstPassage, b)
}

// knockIn is an American option that is received when a passage through its barriers is complete.
type knockIn struct {
	*part
	motion law.Motion
	route  law.Passage
	level  float64
}

func newKnockIn(t Terms, a American, chain ...boundary.Barrier) (*knockIn, error) {
	p, err := newPart(t, a)
	if err != nil {
		return nil, err
	}
	k := &knockIn{part: p, motion: t.law().Cash()}
	k.route, k.level, err = t.route(chain)
	return k, err
}

// evaluate applies a formula, unless the knock-in is already decided.
func evaluate(t Terms, a American, formula func(*knockIn) (Estimate, error), chain ...boundary.Barrier) (Estimate, error) {
	k, err := newKnockIn(t, a, chain...)
	switch {
	case err != nil:
		return Estimate{}, err
	case k.route.Length() == 0:
		value, absErr := k.value(t.Spot, t.Expiry, 1)
		return k.estimate(value, absErr, true, "American vanilla, already knocked in")
	case t.Expiry == 0:
		return k.estimate(0, 0, true, "expired without knocking in")
	}
	return formula(k)
}

// These are logs of reflection powers. [DaiKwok] uses no power above the first, and above the second a
// reflected value has no accuracy left.
const safePower, maxPower = 7, 30

var errLargePower = shape.Refuse("the reflection power is too large for the American part to bear; the first-passage integral has none")

func (k *knockIn) best() (Estimate, error) {
	critical := k.criticalLife(k.level)
	switch {
	case critical == k.Expiry:
		return k.exercise()
	case critical == 0 && k.motion.LogWeight(k.route.Start(-k.sign())) < safePower:
		return k.reflection()
	case critical > 0 && k.splitPower() < safePower:
		return k.split()
	}
	return k.firstPassage()
}

// mirror returns the reflected spot and its weight, the reflection power.
func (k *knockIn) mirror() (spot, weight float64) {
	start := k.route.Start(-k.sign())
	if k.motion.LogWeight(start) > maxPower {
		k.err = errLargePower
	}
	return k.Spot * math.Exp(start), math.Exp(k.motion.LogWeight(start))
}

func (k *knockIn) haug() (Estimate, error) {
	spot, weight := k.mirror()
	value, absErr := k.value(spot, k.Expiry, weight)
	return k.estimate(value, absErr, k.intrinsic(k.level) == 0, "Haug (Dai-Kwok eq. 8)")
}

func (k *knockIn) european() float64 {
	return k.law().Delivered(k.sign(), k.Spot, k.Strike, k.Expiry, k.route)
}

func (k *knockIn) reflection() (Estimate, error) {
	spot, weight := k.mirror()
	value, absErr := k.value(spot, k.Expiry, weight)
	premium := value - weight*k.Terms.european(spot, k.Expiry)
	expiring, _, err := kim.Limits(k.law(), k.sign())
	exact := k.intrinsic(k.level) == 0 || err == nil && k.sign()*(math.Log(k.level/k.Strike)-expiring) <= 0
	name := "Dai-Kwok eq. 14"
	if k.Type == Put {
		name = "Dai-Kwok eq. 19"
	}
	return k.estimate(k.european()+premium, absErr+numeric.Rounding*value, exact, name)
}

func (k *knockIn) exercise() (Estimate, error) {
	price := k.intrinsic(k.level) * k.motion.Touch(k.Rate, k.Expiry, k.route)
	return k.estimate(price, 0, k.criticalLife(k.level) == k.Expiry, "Dai-Kwok eq. 15")
}

// splitPower returns the log of the greatest reflection power that split meets.
func (k *knockIn) splitPower() float64 {
	return max(k.motion.LogWeight(k.route.Start(-1)), k.motion.LogWeight(k.route.Start(1)), k.motion.LogWeight(k.motion.Drift*k.Expiry))
}

func (k *knockIn) split() (Estimate, error) {
	const name = "Dai-Kwok eq. 16-17"
	critical := k.criticalLife(k.level)
	switch {
	case critical == k.Expiry:
		return k.exercise()
	case k.splitPower() > maxPower:
		return Estimate{}, errLargePower
	}
	spot, weight := k.mirror()
	reflected, absErr := k.value(spot, k.Expiry, weight)

	w, wait, place := k.motion, k.Expiry-critical, k.route.Level
	start, image := k.route.Start(k.sign()), k.route.Start(-k.sign())
	radius := (law.Cutoff + k.Vol*math.Sqrt(wait)) * w.Vol * math.Sqrt(wait)
	centre := start + w.Drift*wait
	alive := law.Beyond(place, k.sign()).Intersect(law.Range{Lo: centre - radius, Hi: centre + radius})
	breaks, near := []float64{centre}, k.sign()*w.Vol*math.Sqrt(critical)
	for _, deviations := range [...]float64{-6, 0, 1, 6} {
		breaks = append(breaks, place+deviations*near, 2*place-math.Log(k.Strike/k.Spot)+deviations*near)
	}
	inner := 0.0
	excess, outer := numeric.Integrate(func(x float64) float64 {
		density := math.Exp(-k.Rate*wait) * (w.ImageDensity(start, wait, x) - w.ImageDensity(image, wait, x))
		// Errors are scaled as if this density held over the whole range.
		haug, absErr := k.value(k.level*math.Exp(place-x), critical, density*radius*math.Exp(w.LogWeight(2*(place-x))))
		inner = max(inner, absErr)
		return haug/radius - density*k.intrinsic(k.level)*w.Touch(k.Rate, critical, law.Passage{Level: place - x})
	}, alive.Lo, alive.Hi, breaks, max(4*k.tolerance(), absErr))
	return k.estimate(reflected-excess, absErr+inner+outer+numeric.Rounding*reflected, true, name)
}

func (k *knockIn) firstPassage() (Estimate, error) {
	value, absErr := k.onBarrier(func(life float64) (float64, float64) { return k.value(k.level, life, 1) }, func(float64) float64 { return 1 })
	return k.estimate(value, absErr, true, "Dai-Kwok eq. 7")
}

// onBarrier integrates a value on the barrier, as a function of the life left,
// against the discounted first-passage density times a factor.
func (k *knockIn) onBarrier(received func(life float64) (value, absErr float64), factor func(t float64) float64) (value, absErr float64) {
	_, inner := received(k.Expiry)
	breaks := k.motion.Breakpoints(k.route.Length(), k.Expiry)
	if k.kim != nil {
		breaks = append(breaks, k.Expiry-k.criticalLife(k.level))
	}
	value, absErr = numeric.IntegrateTime(func(t float64) float64 {
		density := k.motion.Density(t, k.route)
		if density*k.Expiry < numeric.NegligibleMass {
			return 0
		}
		value, absErr := received(k.Expiry - t)
		inner = max(inner, absErr)
		return math.Exp(-k.Rate*t) * density * factor(t) * value
	}, k.Expiry, breaks, max(4*k.tolerance(), inner))
	return value, absErr + inner*k.motion.Touch(k.Rate, k.Expiry, k.route)
}
