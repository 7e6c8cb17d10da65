package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/pkg/profile"
	"github.com/spf13/cobra"
)

// profileFlags are --profile and --profile-dir, which every command has.
type profileFlags struct {
	kind, dir string
	running   interface{ Stop() }
	opener    string // the command that opens the result
}

func (f *profileFlags) register(root *cobra.Command) {
	flags := root.PersistentFlags()
	choiceFlag(root, flags, &f.kind, "profile", "profile this run", []string{"cpu", "mem", "trace"})
	flags.StringVar(&f.dir, "profile-dir", "", "write the profile in `DIR` (default a new temporary folder)")
	must(root.MarkPersistentFlagDirname("profile-dir"))
}

func (f *profileFlags) start() error {
	mode, name, tool := profile.CPUProfile, "cpu.pprof", "pprof"
	switch f.kind {
	case "":
		if f.dir != "" {
			return errors.New("--profile-dir needs --profile")
		}
		return nil
	case "mem":
		mode, name = func(p *profile.Profile) { profile.MemProfile(p); profile.MemProfileAllocs(p) }, "mem.pprof" // MemProfileAllocs alone sets no sampling rate
	case "trace":
		mode, name, tool = profile.TraceProfile, "trace.out", "trace"
	}
	path, err := f.reserve(name)
	if err != nil {
		return fmt.Errorf("--profile: %w", err)
	}
	f.opener = "go tool " + tool + " " + shellWord(path)
	f.running = profile.Start(mode, profile.ProfilePath(f.dir), profile.Quiet, profile.NoShutdownHook)
	return nil
}

// reserve creates the profile's file in advance, because the profiler exits the process if it cannot.
func (f *profileFlags) reserve(name string) (path string, err error) {
	if f.dir == "" {
		f.dir, err = os.MkdirTemp("", "tripline-profile-")
	} else {
		err = os.MkdirAll(f.dir, 0o777)
	}
	if err != nil {
		return "", err
	}
	path = filepath.Join(f.dir, name)
	return path, os.WriteFile(path, nil, 0o666)
}

func (f *profileFlags) stop(a *app) {
	if f.running == nil {
		return
	}
	if f.kind == "mem" {
		runtime.GC() // the profile holds allocations up to the last collection
	}
	f.running.Stop()
	a.notify("open the %s profile with:\n  %s", f.kind, f.opener)
}

// shellWord quotes s for the user's shell, if it needs quotes.
func shellWord(s string) string {
	switch {
	case !strings.ContainsAny(s, " \t'\"()[]$&;*?<>|#`"):
		return s
	case runtime.GOOS == "windows":
		return `"` + s + `"`
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}
