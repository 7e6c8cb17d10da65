package solvers

import (
	"context"
	"strings"

	"github.com/tripline-quant/tripline/internal/compile/model"
)

// noteFit tells in a result how far the volatility misses the quotes that it was made from.
func noteFit(ctx context.Context, r *Result, p *Problem) {
	if r.Err != nil {
		return
	}
	note, biased := model.Misfit(p.Market, p.Contract.Expiry)
	if note != "" && !strings.HasSuffix(r.Message, note) { // a method may have called Price itself
		r.Message = strings.TrimPrefix(r.Message+"; "+note, "; ")
	}
	if biased && r.Status == OK && !model.IsAsFitted(ctx) {
		r.Status = Approximate
	}
}
