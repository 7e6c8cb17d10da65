package cli

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tripline-quant/tripline/internal/read/text"
)

// choice is a flag that takes one of some names, in any letter case.
type choice struct {
	chosen *string
	names  []string
}

// choiceFlag adds a choice to flags, which belong to cmd. The names feed the
// check, the help and shell completion. The default is what chosen holds.
func choiceFlag(cmd *cobra.Command, flags *pflag.FlagSet, chosen *string, flag, usage string, names []string) {
	flags.Var(choice{chosen, names}, flag, usage+": "+strings.Join(names, ", "))
	must(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp)))
}

func (c choice) String() string { return *c.chosen }

func (c choice) Type() string { return "NAME" }

func (c choice) Set(name string) error {
	i := slices.IndexFunc(c.names, func(n string) bool { return text.Key(n) == text.Key(name) })
	if i < 0 {
		return errors.New("choose from " + strings.Join(c.names, ", ") + text.Suggestion(name, "", c.names))
	}
	*c.chosen = c.names[i]
	return nil
}

// whole is a flag that takes a decimal integer. pflag's own would read 010 as eight.
type whole int

func wholeFlag(flags *pflag.FlagSet, n *int, flag string, usual int, usage string) {
	*n = usual
	flags.Var((*whole)(n), flag, usage)
}

func (w *whole) String() string { return strconv.Itoa(int(*w)) }

func (w *whole) Type() string { return "int" }

func (w *whole) Set(s string) error {
	n, err := strconv.Atoi(strings.ReplaceAll(s, "_", ""))
	if *w = whole(n); err != nil {
		return errors.New("must be a whole number")
	}
	return nil
}

type named interface{ Name() string }

func namesOf[T named](table []T) []string {
	names := make([]string, len(table))
	for i, entry := range table {
		names[i] = entry.Name()
	}
	return names
}

// byName returns the entry that a choice has named, or the zero T.
func byName[T named](table []T, name string) (entry T) {
	if i := slices.Index(namesOf(table), name); i >= 0 {
		entry = table[i]
	}
	return entry
}

// noFileCompletion keeps the shell from offering files as the flags' values.
func noFileCompletion(cmd *cobra.Command, flags ...string) {
	for _, flag := range flags {
		must(cmd.RegisterFlagCompletionFunc(flag, cobra.NoFileCompletions))
	}
}

// must panics on a mistake in building the command, which no input can cause.
func must(err error) {
	if err != nil {
		panic(err)
	}
}

func explainFlagError(cmd *cobra.Command, err error) error {
	hint := ""
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		var names []string
		cmd.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
		hint = text.Suggestion(unknown.GetSpecifiedName(), "--", names)
	}
	return fmt.Errorf("%w%s\nsee '%s --help'", err, hint, cmd.CommandPath())
}

// oneFile checks the arguments of a command that reads exactly one file.
func oneFile(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("%s takes one book or clause file, or - for standard input, but was given %d; see '%s --help'",
			cmd.Name(), len(args), cmd.CommandPath())
	}
	return nil
}
