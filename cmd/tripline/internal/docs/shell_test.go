package docs

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/cli"
)

// shell runs the commands of one page.
type shell struct {
	t     *testing.T
	dir   string
	files map[string]string // where the files that the page has made really are
}

func newShell(t *testing.T) *shell { return &shell{t, t.TempDir(), map[string]string{}} }

func (sh *shell) create(name string) string {
	sh.files[name] = filepath.Join(sh.dir, filepath.Base(name))
	return sh.files[name]
}

// check runs a block, and compares its output with what the page shows.
func (sh *shell) check(b *block) error {
	var shownOut, shownErr string
	worstStatus := 0
	if b.shown != nil {
		worstStatus = 1
		for line := range strings.Lines(b.shown.body) {
			if strings.HasPrefix(line, "tripline: ") {
				shownErr, worstStatus = shownErr+line, 2
			} else {
				shownOut += line
			}
		}
	}
	var stdout, stderr bytes.Buffer
	tolerance := defaultTolerance
	for line := range strings.Lines(strings.ReplaceAll(b.body, "\\\n", " ")) {
		if rest, ok := strings.CutPrefix(line, "go run ./cmd/tripline "); ok {
			line = "tripline " + rest
		}
		if !strings.HasPrefix(line, "tripline ") {
			continue
		}
		words := split(line)
		if i := slices.Index(words, "--tol"); i >= 0 {
			given, _ := strconv.ParseFloat(words[i+1], 64) // the command refuses what is no number
			tolerance = max(tolerance, given)
		}
		if err := sh.pipeline(words, worstStatus, &stdout, &stderr); err != nil {
			return fmt.Errorf("%s: %w\n%s", strings.TrimSpace(line), err, &stderr)
		}
	}
	if b.shown == nil || stdout.Len()+stderr.Len() == 0 {
		return nil
	}
	asTyped := strings.NewReplacer(sh.dir+string(filepath.Separator), "").Replace
	if err := compare(shownOut, asTyped(stdout.String()), tolerance); err != nil || shownErr == "" {
		return err
	}
	return compare(shownErr, asTyped(stderr.String()), tolerance)
}

var (
	shellWord = regexp.MustCompile(`(?:[^\s'"]|'[^']*'|"[^"]*")+`)
	quoted    = regexp.MustCompile(`'([^']*)'|"([^"]*)"`)
)

func split(line string) (words []string) {
	for _, word := range shellWord.FindAllString(line, -1) {
		if word[0] == '#' {
			break
		}
		words = append(words, quoted.ReplaceAllString(word, "$1$2"))
	}
	return words
}

// outputFlags are followed by the name of something that a command makes.
var outputFlags = []string{">", "-o", "--output", "--plot", "--profile-dir", "--export"}

func (sh *shell) pipeline(words []string, worstStatus int, stdout, stderr *bytes.Buffer) error {
	for i := 1; i < len(words); i++ {
		if slices.Contains(outputFlags, words[i-1]) && words[i] != "-" {
			words[i] = sh.create(words[i])
		} else if path, made := sh.files[words[i]]; made {
			words[i] = path
		}
	}
	redirect := ""
	if n := len(words); n > 2 && words[n-2] == ">" {
		words, redirect = words[:n-2], words[n-1]
	}
	piped := new(bytes.Buffer)
	for len(words) > 0 {
		end := slices.Index(append(words, "|"), "|")
		if words[0] != "tripline" {
			return fmt.Errorf("only tripline can be run, not %s", words[0])
		}
		out := new(bytes.Buffer)
		if status := cli.Run(sh.t.Context(), words[1:end], piped, out, stderr); status > worstStatus {
			return fmt.Errorf("exit status %d", status)
		}
		piped, words = out, words[min(end+1, len(words)):]
	}
	if redirect != "" {
		return os.WriteFile(redirect, piped.Bytes(), 0o666)
	}
	_, err := piped.WriteTo(stdout)
	return err
}

// priceClauses prices a clause file roughly: by the PDE, or else by simulation.
func (sh *shell) priceClauses(file string) error {
	var said bytes.Buffer
	for _, flags := range []string{"--tol 0.05", "--method monte-carlo --tol 1"} {
		if cli.Run(sh.t.Context(), strings.Fields("price - "+flags), strings.NewReader(file), &said, &said) == 0 {
			return nil
		}
	}
	return fmt.Errorf("the clause file does not price:\n%s", &said)
}
