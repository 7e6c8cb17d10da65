package boundary

// WithRow returns f with a faster way to do [Func.Row], which must give the same
// bits as [Func.At]. It changes only a wrapped Go function.
func (f Func) WithRow(row func(t float64, x, values []float64)) Func {
	if f.custom != nil {
		c := *f.custom
		c.row = row
		f.custom = &c
	}
	return f
}

// Row sets each of the values to f at time t and the matching x. The two slices
// must not overlap.
func (f Func) Row(t float64, x, values []float64) {
	values = values[:len(x)]
	if f.custom != nil && f.custom.row != nil {
		f.custom.row(t, x, values)
		return
	}
	value, varies := 0.0, f.VariesInSpace()
	for j := range x {
		if varies || j == 0 {
			value = f.At(x[j], t)
		}
		values[j] = value
	}
}
