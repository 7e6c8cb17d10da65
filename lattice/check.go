package lattice

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
)

// checker evaluates the problem's functions and keeps the first fault.
type checker struct{ err error }

func (c *checker) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

// read returns f(x, t), which must be finite.
func (c *checker) read(f *boundary.Func, l *Layer, field string, x, t float64) float64 {
	v := f.At(x, t)
	if !finite(v) {
		c.fail(&ValueError{Layer: l, Field: field, X: x, T: t, Value: v})
		return 0
	}
	return v
}

func (c *checker) level(l *layer, k *link, t float64) float64 {
	return c.readLink(&k.Barrier.Level, l, k, "Level", t)
}

func (c *checker) add(l *layer, k *link, t float64) float64 {
	return c.readLink(&k.Add, l, k, "Add", t)
}

func (c *checker) readLink(f *boundary.Func, l *layer, k *link, field string, t float64) float64 {
	v := f.At(0, t)
	if !finite(v) {
		c.fail(&ValueError{Layer: l.Layer, Field: field, Link: k.index, T: t, Value: v})
		return 0
	}
	return v
}

func (c *checker) lowerAt(l *layer, x, t float64) float64 {
	v := l.Lower.Value.At(x, t)
	if !(v <= math.MaxFloat64) {
		c.fail(&ValueError{Layer: l.Layer, Field: "Lower", X: x, T: t, Value: v})
	}
	return v
}

func (c *checker) upperAt(l *layer, x, t float64) float64 {
	v := l.Upper.Value.At(x, t)
	if !(v >= -math.MaxFloat64) {
		c.fail(&ValueError{Layer: l.Layer, Field: "Upper", X: x, T: t, Value: v})
	}
	return v
}

func (c *checker) vol(p *Process, x, t float64) float64 {
	v := p.Vol.At(x, t)
	if !(v >= 0 && v <= math.MaxFloat64) {
		c.fail(&ValueError{Field: "Vol", X: x, T: t, Value: v})
		return 0
	}
	return v
}
