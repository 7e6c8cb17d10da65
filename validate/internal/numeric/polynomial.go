package numeric

import "math/cmplx"

// Polynomial lists coefficients from the constant term up.
type Polynomial []complex128

// Plus returns p + q, where q's degree is no higher than p's.
func (p Polynomial) Plus(q Polynomial) Polynomial {
	sum := append(Polynomial(nil), p...)
	for i, c := range q {
		sum[i] += c
	}
	return sum
}

// Times returns p·q.
func (p Polynomial) Times(q Polynomial) Polynomial {
	product := make(Polynomial, len(p)+len(q)-1)
	for i, a := range p {
		for j, b := range q {
			product[i+j] += a * b
		}
	}
	return product
}

// Roots returns the simple, nonzero roots of p, by the Durand-Kerner iteration. They
// are NaN if it does not settle.
func (p Polynomial) Roots() []complex128 {
	n := len(p) - 1
	roots := make([]complex128, n)
	size := cmplx.Pow(p[0]/p[n], complex(1/float64(n), 0))
	for i := range roots {
		size *= complex(0.4, 0.9) // neither real nor a root of unity
		roots[i] = size
	}
	for range 500 {
		worst := 0.0
		for i, z := range roots {
			value, slope := p[n], p[n]
			for j := n - 1; j >= 0; j-- {
				if value = value*z + p[j]; j != i {
					slope *= z - roots[j]
				}
			}
			roots[i] -= value / slope
			worst = max(worst, cmplx.Abs(value/slope/z))
		}
		if worst < 1e-11 {
			return roots
		}
	}
	for i := range roots {
		roots[i] = cmplx.NaN()
	}
	return roots
}
