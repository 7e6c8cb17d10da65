package numeric

import "math"

const (
	logRoot2Pi = 0.918938533204672742

	// safeLogWeight is the log of the largest weight that may multiply a
	// probability known only to an absolute rounding error.
	safeLogWeight = 4
	// negligibleLog is the log of a term that no price can notice.
	negligibleLog = -45
)

// PDF is the standard normal density.
func PDF(x float64) float64 { return Exp(LogPDF(x)) }

// LogPDF is the log of [PDF].
func LogPDF(x float64) float64 { return -x*x/2 - logRoot2Pi }

// CDF is the standard normal distribution function.
func CDF(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

// logCDF is the log of [CDF], by its asymptotic series where that underflows.
func logCDF(x float64) float64 {
	if x > -35 {
		return math.Log(CDF(x))
	}
	series := 1.0
	for k := 13.0; k > 0; k -= 2 {
		series = 1 - k*series/(x*x)
	}
	return LogPDF(x) + math.Log(series/-x)
}

// logBetween is the log of the probability that a standard normal lies in (lo, hi).
func logBetween(lo, hi float64) float64 {
	if lo > 0 {
		lo, hi = -hi, -lo
	}
	top := logCDF(hi)
	if !(lo < hi) || math.IsInf(top, -1) {
		return math.Inf(-1)
	}
	return top + math.Log1p(-math.Exp(min(0, logCDF(lo)-top)))
}

// Between returns exp(logWeight) times the probability that a standard normal
// lies in (lo, hi). It is right even if the weight overflows and the
// probability underflows.
func Between(logWeight, lo, hi float64) float64 {
	if lo > 0 {
		lo, hi = -hi, -lo
	}
	switch {
	case !(lo < hi):
		return 0
	case logWeight == 0:
		return CDF(hi) - CDF(lo)
	case logWeight < 500:
		return math.Exp(logWeight) * (CDF(hi) - CDF(lo))
	}
	return math.Exp(logWeight + logBetween(lo, hi))
}

// plackettRule integrates Plackett's identity to rounding error for |ρ| ≤ 3/4.
var plackettRule = Legendre(16)

// Bivariate returns P(X < a, Y < b) for standard normals with correlation rho.
func Bivariate(a, b, rho float64) float64 {
	const far = 40
	switch {
	case a < -far || b < -far:
		return 0
	case a > far || b > far || rho >= 1:
		return CDF(min(a, b))
	case rho < -0.75:
		a, b = min(a, b), max(a, b)
		return max(0, CDF(a)-Bivariate(a, -b, -rho))
	case rho > 0.75:
		// Which of the two limits binds depends on X − Y alone, and that is only
		// weakly correlated with X and with Y.
		weak := math.Sqrt((1 - rho) / 2)
		turn := (a - b) / (2 * weak)
		return Bivariate(a, -turn, -weak) + Bivariate(b, turn, -weak)
	}
	angle, sum := math.Asin(rho), 0.0
	for i, node := range plackettRule.Nodes {
		sin := math.Sin(angle * node)
		sum += plackettRule.Weights[i] * math.Exp((a*b*sin-(a*a+b*b)/2)/(1-sin*sin))
	}
	return max(0, CDF(a)*CDF(b)+angle*sum/(2*math.Pi))
}

// Rectangle returns exp(logWeight) times P(x0 < X < x1, y0 < Y < y1) for standard normals with correlation
// 0 ≤ rho ≤ 1. Like [Between], it is accurate however large the weight is.
func Rectangle(logWeight, x0, x1, y0, y1, rho float64) float64 {
	switch {
	case logWeight+min(logBetween(x0, x1), logBetween(y0, y1)) < negligibleLog:
		return 0
	case rho >= 1:
		return Between(logWeight, max(x0, y0), min(x1, y1))
	case logWeight < safeLogWeight:
		return math.Exp(logWeight) *
			(Bivariate(x1, y1, rho) - Bivariate(x0, y1, rho) - Bivariate(x1, y0, rho) + Bivariate(x0, y0, rho))
	}
	// The density of X on the rectangle is log-concave and no wider than the
	// normal's, so it is integrated outwards from its peak.
	deviation := math.Sqrt((1 - rho) * (1 + rho))
	logDensity := func(x float64) float64 {
		return logWeight + LogPDF(x) + logBetween((y0-rho*x)/deviation, (y1-rho*x)/deviation)
	}
	radius := math.Sqrt(2 * (logWeight - negligibleLog))
	x0, x1 = max(x0, -radius), min(x1, radius)
	peak := Peak(logDensity, x0, x1)
	breaks := []float64{y0 / rho, y1 / rho}
	for step := 4.0; step > deviation*deviation/(4*radius); step /= 4 {
		breaks = append(breaks, peak-step, peak+step)
	}
	value, _ := Integrate(func(x float64) float64 { return math.Exp(logDensity(x)) },
		max(x0, peak-10), min(x1, peak+10), breaks, Rounding)
	return value
}
