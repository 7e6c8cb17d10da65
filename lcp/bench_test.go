package lcp_test

import (
	"fmt"
	"testing"

	"github.com/tripline-quant/tripline/lcp"
)

// BenchmarkAmericanPut times whole roll-backs, assembly included, so that each
// solver gets the warm starts it would in use.
func BenchmarkAmericanPut(b *testing.B) {
	for _, nodes := range []int{129, 2049} {
		put := option{rate: 0.05, vol: 0.3, nodes: nodes, steps: nodes / 4}
		for _, solver := range lcp.Solvers() {
			b.Run(fmt.Sprintf("nodes=%d/%s", nodes, solver.Name()), func(b *testing.B) {
				var iterations int
				var err error
				for b.Loop() {
					if _, iterations, err = put.values(solver); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*nodes*put.steps), "ns/node-step")
				b.ReportMetric(float64(iterations)/float64(put.steps), "iterations/solve")
			})
		}
	}
}

// BenchmarkMembrane times a sparse solve from a cold start.
func BenchmarkMembrane(b *testing.B) {
	p, _ := membraneProblem(64)
	for _, solver := range []lcp.Solver{lcp.PSOR{}, lcp.Policy{}, lcp.Penalty{}} {
		b.Run(solver.Name(), func(b *testing.B) {
			var w lcp.Workspace
			x := make([]float64, len(p.B))
			for b.Loop() {
				clear(x)
				if _, err := solver.Solve(x, p, &w); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
