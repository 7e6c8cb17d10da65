package fourier

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/market"
)

// riccati integrates the equations that Heston's exponent solves, by Runge-Kutta.
func riccati(h market.Heston, expiry, u float64) complex128 {
	const steps = 4000
	z, dt := complex(0.5, u), complex(expiry/steps, 0)
	slope := func(b complex128) complex128 {
		return z*(z-1)/2 + (complex(h.Rho*h.Xi, 0)*z-complex(h.Kappa, 0))*b + complex(h.Xi*h.Xi/2, 0)*b*b
	}
	var integral, b complex128
	for range steps {
		k1 := slope(b)
		k2 := slope(b + dt/2*k1)
		k3 := slope(b + dt/2*k2)
		integral += dt * (b + dt*(k1+k2+k3)/6)
		b += dt * (k1 + 2*k2 + 2*k3 + slope(b+dt*k3)) / 6
	}
	return complex(h.Kappa*h.Theta, 0)*integral + complex(h.V0, 0)*b
}

func TestHestonsExponentStaysOnItsBranchAtLongExpiries(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 200 {
		h := market.Heston{V0: random.Float64() / 4, Kappa: 3 * math.Pow(random.Float64(), 3), Theta: random.Float64() / 4, Xi: 2 * random.Float64(), Rho: 2*random.Float64() - 1}
		switch i % 8 {
		case 0:
			h.Xi *= 1e-9
		case 1:
			h.Rho = math.Copysign(1, h.Rho)
		case 2:
			h.Kappa = 0
		case 3:
			h.Xi = 0
		}
		expiry, u := 30*random.Float64(), 5*random.Float64()
		got := Law{Expiry: expiry, Heston: h}.diffusion(u)
		assert.Less(t, cmplx.Abs(got-riccati(h, expiry, u)), 1e-6, "%+v at %v, %v", h, expiry, u)
	}
}

func TestTheBoundCoversTheError(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for i := range 40 {
		l := Law{Expiry: 0.02 * math.Pow(500, random.Float64())}
		l.Heston = market.Heston{V0: 0.005 + random.Float64()/8, Kappa: 4 * random.Float64(), Theta: 0.04, Xi: 1.5 * random.Float64(), Rho: 1.9*random.Float64() - 0.95}
		if i%2 == 0 {
			l.Jumps = market.Jumps{Intensity: math.Pow(random.Float64(), 4), Size: market.Merton{Mean: -random.Float64(), Vol: random.Float64() / 4}}
		}
		moneyness, rough, fine := []float64{-0.3, 0, 0.2}, make([]float64, 3), make([]float64, 3)
		bound := l.Prices(moneyness, rough, 1e-6)
		assert.Less(t, l.Prices(moneyness, fine, 1e-11), 1e-11, "%+v", l)
		assert.InDeltaSlice(t, fine, rough, bound*math.Exp(0.1), "%+v", l)
	}
}
