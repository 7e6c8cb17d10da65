package boundary

// Form is the formula from which a reader of clause files compiled a [Func]. Solvers prove from it
// what a Go function can only declare, such as how far its values can range.
type Form interface {
	// Size returns the number of terms in the formula.
	Size() int
}

// WithForm returns f with the formula that it evaluates. It changes only a wrapped Go function, and
// a solver ignores any Form that this module did not make.
func (f Func) WithForm(form Form) Func {
	if f.custom != nil {
		c := *f.custom
		c.form = form
		f.custom = &c
	}
	return f
}

// Form returns what [Func.WithForm] stated, or nil.
func (f Func) Form() Form {
	if f.custom == nil {
		return nil
	}
	return f.custom.form
}
