package cli_test

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/cli"
)

// asCommand, in the environment, makes the test binary the command itself.
const asCommand = "TRIPLINE_TEST_AS_COMMAND"

func init() {
	if os.Getenv(asCommand) != "" {
		os.Exit(cli.Main())
	}
}

const patience = time.Minute

// process is the command in a process and a folder of its own.
type process struct {
	*exec.Cmd
	stderr bytes.Buffer
}

// newProcess prepares to run the command after a line of shell.
func newProcess(t *testing.T, setup string, stdin io.Reader, args ...string) *process {
	self, err := os.Executable()
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	p := &process{Cmd: exec.CommandContext(ctx, "sh", append([]string{"-c", setup + "\n" + `exec "$@"`, "sh", self}, args...)...)}
	p.Env, p.Dir, p.Stdin, p.Stderr = append(os.Environ(), asCommand+"=1"), t.TempDir(), stdin, &p.stderr
	return p
}

func (p *process) status() int {
	_ = p.Wait() // the status says it
	return p.ProcessState.ExitCode()
}

func (p *process) awaitRowsIn(t *testing.T, name string) {
	require.Eventually(t, func() bool {
		info, err := os.Stat(filepath.Join(p.Dir, name))
		return err == nil && info.Size() > 0
	}, patience, 5*time.Millisecond)
}

// assertSpared checks that prices.csv is as it was, and returns how many rows,
// all whole and in order, the partial file has.
func (p *process) assertSpared(t *testing.T) int {
	assert.Equal(t, "old\n", contentOf(t, filepath.Join(p.Dir, "prices.csv")))
	assert.Contains(t, p.stderr.String(), "are in prices.partial.csv")
	rows := csvRows(t, contentOf(t, filepath.Join(p.Dir, "prices.partial.csv")))
	require.NotEmpty(t, rows)
	for i, row := range rows {
		require.Equal(t, csvRow{"id": strconv.Itoa(i + 1), "price": rows[0]["price"], "error": rows[0]["error"], "status": "ok", "message": ""}, row)
	}
	return len(rows)
}

func TestASignalKeepsTheOldFileAndTheFinishedRows(t *testing.T) {
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		p := newProcess(t, "echo old > prices.csv", endless(), "price", "-", "-o", "prices.csv")
		require.NoError(t, p.Start())
		p.awaitRowsIn(t, "prices.partial.csv")
		require.NoError(t, p.Process.Signal(signal))
		assert.Equal(t, 130, p.status())
		assert.Contains(t, p.stderr.String(), fmt.Sprintf("interrupted; prices.csv was not written; finished rows (%d)", p.assertSpared(t)))
	}
}

func TestCtrlCStopsOneLongPriceAndEndsItsProfile(t *testing.T) {
	for _, method := range []string{"pde --nodes 5000", "binomial", "trinomial"} {
		p := newProcess(t, "", strings.NewReader(onePut), strings.Fields("price - -o prices.csv --profile cpu --profile-dir . --steps 1000000 --method "+method)...)
		require.NoError(t, p.Start())
		require.Eventually(t, func() bool {
			_, err := os.Stat(filepath.Join(p.Dir, "prices.partial.csv"))
			return err == nil
		}, patience, 5*time.Millisecond)
		time.Sleep(50 * time.Millisecond) // into the solve
		require.NoError(t, p.Process.Signal(os.Interrupt))
		assert.Equal(t, 130, p.status(), "%s: %s", method, &p.stderr)
		assert.NotEmpty(t, contentOf(t, filepath.Join(p.Dir, "cpu.pprof")))
		assert.NoFileExists(t, filepath.Join(p.Dir, "prices.partial.csv"))
	}
}

func TestAFullDiskKeepsTheOldFileAndWholeRows(t *testing.T) {
	p := newProcess(t, "echo old > prices.csv; ulimit -f 20", endless(), "price", "-", "-o", "prices.csv")
	require.NoError(t, p.Start())
	assert.Equal(t, 2, p.status())
	p.assertSpared(t)

	p = newProcess(t, "exec > /dev/full", strings.NewReader(onePut), "price", "-")
	require.NoError(t, p.Start())
	assert.Equal(t, 2, p.status())
	assert.Contains(t, p.stderr.String(), "no space left on device")
}

func TestAClosedPipeEndsTheProcessQuietly(t *testing.T) {
	p := newProcess(t, "", endless(), quickPrice...)
	stdout, err := p.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, p.Start())
	require.True(t, bufio.NewScanner(stdout).Scan())
	require.NoError(t, stdout.Close())
	assert.Zero(t, p.status())
	assert.Empty(t, p.stderr.String())
}

// onTerminal starts the process on a new pseudo-terminal, and returns its screen.
func (p *process) onTerminal(t *testing.T) *bufio.Reader {
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR, 0)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, screen.Close()) })
	require.NoError(t, unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0))
	n, err := unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	require.NoError(t, err)
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", n), os.O_RDWR|unix.O_NOCTTY, 0)
	require.NoError(t, err)
	p.Stdout, p.Stderr = terminal, terminal
	require.NoError(t, p.Start())
	require.NoError(t, terminal.Close())
	return bufio.NewReader(screen)
}

func TestATerminalGetsATableAndNoControlCodes(t *testing.T) {
	for flags, header := range map[string]string{"": `id +price +error +status`, "--format csv": "id,price,error,status"} {
		p := newProcess(t, "", strings.NewReader(putColumns+"a\x1b[2J"+putTerms), strings.Fields("price - "+flags)...)
		screen, _ := io.ReadAll(p.onTerminal(t)) // it ends in an error once the process has gone
		assert.Zero(t, p.status())
		assert.Regexp(t, header, string(screen))
		assert.Contains(t, string(screen), `a\x1b[2J`)
	}
}

func TestATerminalGetsProgress(t *testing.T) {
	for file, want := range map[string]string{"book.csv": `\d+ rows +\d+% \|`, "-": `\d+ rows`} {
		p := newProcess(t, "", endless(), "price", file, "-o", "prices.csv", "--set", "spot=50:150:0.01")
		require.NoError(t, os.WriteFile(filepath.Join(p.Dir, "book.csv"), []byte(putColumns+strings.Repeat("a"+putTerms, 1000)), 0o666))
		screen := p.onTerminal(t)
		for drawn := ""; !regexp.MustCompile(want).MatchString(drawn); {
			var err error
			drawn, err = screen.ReadString('\r')
			require.NoError(t, err, "no progress was shown")
		}
		require.NoError(t, p.Process.Signal(os.Interrupt))
		rest, _ := io.ReadAll(screen) // it ends in an error once the process has gone
		assert.Equal(t, 130, p.status())
		assert.Regexp(t, `\r *\r*tripline: interrupted`, string(rest), "the bar is cleared")
	}
}

func TestLongWorkSaysWhatItIsDoing(t *testing.T) {
	if testing.Short() {
		t.Skip()
	}
	quotes := "expiry,strike,vol\n"
	for i := range 100 * 60 {
		strike := 70 + i%60
		quotes += fmt.Sprintf("%v,%d,%v\n", 0.5+float64(i/60)/50, strike, 0.3-0.001*float64(strike))
	}
	for want, args := range map[string][]string{
		`calibrate: (start 1 of \d: )?step \d+, RMS error \S+ bp`: {"calibrate", "bates", "market.yaml"},
		`plot: fitting smile 1 to 6000 quotes`:                    {"plot", "smile", "market.yaml", "-o", "a.svg"},
	} {
		p := newProcess(t, "", nil, args...)
		require.NoError(t, os.WriteFile(filepath.Join(p.Dir, "quotes.csv"), []byte(quotes), 0o666))
		require.NoError(t, os.WriteFile(filepath.Join(p.Dir, "market.yaml"), []byte("spot: 100\nrate: 1%\nimplied_vols: quotes.csv\n"), 0o666))
		screen := p.onTerminal(t)
		for drawn := ""; !regexp.MustCompile(want).MatchString(drawn); {
			var err error
			drawn, err = screen.ReadString('\r')
			require.NoError(t, err, "%s was not shown", want)
		}
		require.NoError(t, p.Process.Kill())
		p.status()
	}
}
