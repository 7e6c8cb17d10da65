// Command tripline prices options with trigger clauses and early exercise. Run
// "tripline help" for its commands.
package main

import (
	"os"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/cli"
)

func main() { os.Exit(cli.Main()) }
