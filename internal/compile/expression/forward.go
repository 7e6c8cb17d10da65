package expression

// Dubious forwards to [Ambiguous] until its callers are converted.
func Dubious(years float64, a Ambiguity) *Expr { return Ambiguous(years, a) }

// Doubt forwards to [Expr.Ambiguity] until its callers are converted.
func (e *Expr) Doubt() Ambiguity { return e.Ambiguity() }
