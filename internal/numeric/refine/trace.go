package refine

import "context"

// Trace receives each price and Greek with the evidence behind its error estimate, so that tools/errorfit can
// fit the weights.
type Trace interface {
	Price(value float64, s Sequence)
	Greek(value float64, g Greek)
	// Spent is called before each further level, with the nodes times steps that the solves have taken so
	// far.
	Spent(work int64)
}

type traceKey struct{}

// WithTrace returns a context whose solves call a trace.
func WithTrace(ctx context.Context, t Trace) context.Context {
	return context.WithValue(ctx, traceKey{}, t)
}

// TraceOf returns the trace of a context, or nil.
func TraceOf(ctx context.Context) Trace {
	t, _ := ctx.Value(traceKey{}).(Trace)
	return t
}
