package market

import (
	"errors"
	"fmt"
	"math"
)

// Jumps multiply the spot by exp(J) at the times of a Poisson process. The drift
// falls by [Jumps.Compensator], so that they leave the forward as it is. The zero
// Jumps never happen.
type Jumps struct {
	Intensity float64 // the mean number in a year
	Size      JumpSize
}

// JumpSize is the law of J, the jump in the logarithm of the spot: a [Merton] or a
// [Kou] value.
type JumpSize interface {
	// Moment returns E[exp(power·J)], which may be +Inf.
	Moment(power float64) float64
	// MeanAndVariance returns those of J.
	MeanAndVariance() (mean, variance float64)
	validate() error
}

// Merton jumps are normal in the logarithm of the spot (Merton 1976).
type Merton struct{ Mean, Vol float64 }

// Kou jumps are exponential in the logarithm of the spot, upward with probability
// UpProbability (Kou 2002). Both means are positive, and UpMean is below 1, or the
// spot would have no mean. The mean of a side that never jumps may be 0.
type Kou struct{ UpProbability, UpMean, DownMean float64 }

// Compensator returns Intensity × E[exp(J) − 1], the growth that jumps give the spot.
func (j Jumps) Compensator() float64 {
	if j.Intensity == 0 {
		return 0
	}
	return j.Intensity * (j.Size.Moment(1) - 1)
}

// Moment returns E[exp(power·J)].
func (m Merton) Moment(power float64) float64 {
	return math.Exp(power * (m.Mean + power*m.Vol*m.Vol/2))
}

// MeanAndVariance returns those of J.
func (m Merton) MeanAndVariance() (mean, variance float64) { return m.Mean, m.Vol * m.Vol }

// Moment returns E[exp(power·J)], which is +Inf for a power that outgrows a tail.
func (k Kou) Moment(power float64) float64 {
	side := func(probability, mean float64) float64 {
		if probability == 0 {
			return 0
		}
		return probability / max(1-power*mean, 0)
	}
	return side(k.UpProbability, k.UpMean) + side(1-k.UpProbability, -k.DownMean)
}

// MeanAndVariance returns those of J.
func (k Kou) MeanAndVariance() (mean, variance float64) {
	up, down := k.UpProbability*k.UpMean, (1-k.UpProbability)*k.DownMean
	mean = up - down
	return mean, 2*(up*k.UpMean+down*k.DownMean) - mean*mean
}

func (j Jumps) validate() error {
	if err := notNegative("intensity", j.Intensity); err != nil {
		return err
	}
	switch j.Size.(type) {
	case Merton, Kou:
	case nil:
		if j.Intensity == 0 {
			return nil
		}
		return errors.New("intensity: needs the size of a jump: mean and vol, or up_probability, up_mean and down_mean")
	default:
		return fmt.Errorf("the size must be a Merton or a Kou value, not %T", j.Size)
	}
	if err := j.Size.validate(); err != nil {
		return err
	}
	if !finite(j.Compensator()) {
		return errors.New("the mean spot after a jump is too large to hold")
	}
	return nil
}

func (m Merton) validate() error {
	if !finite(m.Mean) {
		return fmt.Errorf("mean: must be finite, not %v", m.Mean)
	}
	return notNegative("vol", m.Vol)
}

func (k Kou) validate() error {
	usable := func(mean, probability float64) bool {
		return finite(mean) && (mean > 0 || mean == 0 && probability == 0)
	}
	switch p := k.UpProbability; {
	case !(p >= 0 && p <= 1):
		return fmt.Errorf("up_probability: must be from 0 to 1, not %v", p)
	case !usable(k.UpMean, p):
		return fmt.Errorf("up_mean: must be positive and finite, not %v", k.UpMean)
	case k.UpMean >= 1:
		return fmt.Errorf("up_mean: must be below 1, or the spot after a jump has no mean, not %v; it is the mean jump in log S, 1/η₁ in Kou's paper", k.UpMean)
	case !usable(k.DownMean, 1-p):
		return fmt.Errorf("down_mean: must be positive and finite, not %v; it is the mean fall in log S", k.DownMean)
	}
	return nil
}
