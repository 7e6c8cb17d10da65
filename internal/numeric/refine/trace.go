package refine

import "context"

// Trace is shown each price and Greek whose error is estimated, with what the estimate rests on, for
// fitting the weights.
type Trace interface {
	Price(value float64, s Sequence)
	Greek(value float64, g Greek)
	// Spent is told, before each level that refines an estimate, the nodes times steps that the solves have taken so far.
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
