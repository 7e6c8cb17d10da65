package cli

import (
	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
	"github.com/tripline-quant/tripline/solvers"
)

// withScheme leaves the PDE's scheme to each row's default, unless --scheme is given.
//
// A row's message says if it could not take that scheme. But the library cannot tell the default ADI scheme from none, so
// that one gets a notice here.
func (f *methodFlags) withScheme(cmd *cobra.Command, method solvers.Method) solvers.Method {
	m, isPDE := method.(solvers.PDE)
	switch {
	case !isPDE:
		return method
	case !cmd.Flags().Changed("scheme"):
		m.Scheme = nil
	case f.scheme == adi.Schemes()[0].Name():
		cmd.PrintErrf("tripline: --scheme %s is for two factors, and any row with one is stepped by %s\n", f.scheme, pde.Schemes()[0].Name())
	}
	return m
}
