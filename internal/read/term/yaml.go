package term

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// Limits on a file, well above real use.
const (
	MaxFileSize   = 1 << 20 // bytes, also once aliases are expanded
	MaxExpression = 10_000  // bytes
	maxDepth      = 32      // of lists and mappings
)

// Read returns the one YAML document of a file, in any encoding, as a tree of terms. Scalars
// stay text, so YAML's own rules for numbers, dates and booleans play no part.
func Read(file io.Reader) (Term, error) {
	content, err := io.ReadAll(io.LimitReader(file, MaxFileSize+1))
	switch {
	case err != nil:
		return Term{}, err
	case len(content) > MaxFileSize:
		return Term{}, fmt.Errorf("the file is over a clause file's limit of %d bytes", MaxFileSize)
	}
	source := jsonOnly.ReplaceAllStringFunc(cleanPasted(text.Decode(content)), func(escape string) string {
		var s string
		if escape == `\\` || json.Unmarshal([]byte(`"`+escape+`"`), &s) != nil {
			return escape
		}
		return s
	})
	decoder := yaml.NewDecoder(strings.NewReader(source))
	var root *yaml.Node
	for {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF) && root == nil:
			return Term{}, errors.New("the file is empty")
		case errors.Is(err, io.EOF):
			return newExpander(source).term(Term{Line: root.Line}, root, 0)
		case err != nil:
			return Term{}, explainSyntax(err, source)
		case document.Content[0].ShortTag() == "!!null":
		case root != nil:
			return Term{}, Term{Line: document.Line}.Errorf("a second document begins here, but a clause file holds one contract")
		default:
			root = document.Content[0]
		}
	}
}

// jsonOnly matches the JSON escapes that the YAML parser lacks. It also matches an escaped
// backslash, so that its second half is not taken for the start of an escape.
var jsonOnly = regexp.MustCompile(`\\[\\/]|(?i:\\ud[89ab]\w\w\\ud[c-f]\w\w)`)

// notYAML matches a Markdown fence, or a line that is a comment in JSON's dialects.
var notYAML = regexp.MustCompile("(?m)^(```\\w*[ \t]*|[ \t]*//.*)$")

// cleanPasted removes the odd spaces, fences and comments that come with pasted text.
func cleanPasted(source string) string {
	source = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u3000", " ", "\u200b", "", "\ufeff", "").Replace(source)
	return notYAML.ReplaceAllString(strings.TrimRight(source, "\x00\x1a"), "")
}

var (
	syntaxError = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)`)
	// bareConditional matches a ? outside quotes and comments.
	bareConditional = regexp.MustCompile(`^(?:[^"'#?]|"[^"]*"|'[^']*')*\?`)
)

const tagRemedy = "YAML takes a leading ! for a tag: put the expression in quotes, or write not"

// explainSyntax adds the likely cause to a YAML error. The line that the parser
// names may be where the enclosing block begins, so later lines are looked at too.
func explainSyntax(err error, source string) error {
	parts := syntaxError.FindStringSubmatch(err.Error())
	if parts == nil {
		return err
	}
	line, _ := strconv.Atoi(parts[1]) // the parser leaves out line 1
	line = max(line, 1)
	lines := strings.Split(source, "\n")
	for i := line - 1; i < len(lines); i++ {
		switch {
		case bareConditional.MatchString(lines[i]):
			return fmt.Errorf(`line %d: YAML needs quotes around a conditional, as in "S > K ? 1 : 0"`, i+1)
		case strings.Contains(lines[i], ": !"):
			return fmt.Errorf("line %d: %s", i+1, tagRemedy)
		case strings.HasPrefix(strings.TrimLeft(lines[i], " "), "\t") && !strings.HasPrefix(source, "{"):
			return fmt.Errorf("line %d: YAML must be indented with spaces, not tabs", i+1)
		}
	}
	if parts[1] == "" && !strings.Contains(parts[2], "expected") {
		return fmt.Errorf("not valid YAML: %s", parts[2])
	}
	return fmt.Errorf("line %d: not valid YAML, here or just below: %s", line, parts[2])
}

// expander copies YAML nodes into terms, and expands aliases.
type expander struct {
	room int // bytes left of MaxFileSize
	// lines is the source, if it has a ! anywhere.
	lines [][]rune
}

var (
	lineBreak = regexp.MustCompile(`\r\n|[\r\n\x{85}\x{2028}\x{2029}]`)
	// loneTag matches a ! on its own, after any anchor.
	loneTag   = regexp.MustCompile(`^(&\S+\s+)?!(\s|$)`)
	knownTags = []string{"!!str", "!!int", "!!float", "!!bool", "!!null", "!!timestamp", "!!seq", "!!map", "!!merge"}
)

func newExpander(source string) *expander {
	x := &expander{room: MaxFileSize}
	if strings.Contains(source, "!") {
		x.lines = list.Map(lineBreak.Split(source, -1), func(line string) []rune { return []rune(line) })
	}
	return x
}

// losesATag reports whether n began with a ! that YAML took for a tag. The parser keeps
// no trace of a lone !, so the source is searched for it.
func (x *expander) losesATag(n *yaml.Node) bool {
	if !slices.Contains(knownTags, n.ShortTag()) {
		return true
	}
	if n.Line < 1 || n.Line > len(x.lines) || n.Column > len(x.lines[n.Line-1]) {
		return false
	}
	const enough = 100 // for an anchor and its tag
	start := x.lines[n.Line-1][n.Column-1:]
	start = start[:min(len(start), enough)]
	if n.Anchor != "" && n.Line < len(x.lines) { // the value may begin on the next line
		start = slices.Concat(start, []rune{' '}, x.lines[n.Line][:min(len(x.lines[n.Line]), enough)])
	}
	return loneTag.MatchString(string(start))
}

// term returns t, which has its key and line, with the value of n.
func (x *expander) term(t Term, n *yaml.Node, depth int) (Term, error) {
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	x.room -= 2 + len(t.Key) + len(n.Value)
	switch {
	case x.room < 0:
		return t, t.Errorf("with its aliases expanded, the file is over the limit of %d bytes", MaxFileSize)
	case depth > maxDepth:
		return t, t.Errorf("nested deeper than the limit of %d", maxDepth)
	case x.losesATag(n):
		return t, t.Errorf(tagRemedy)
	case n.Kind == yaml.SequenceNode:
		return x.list(t, n, depth)
	case n.Kind == yaml.MappingNode:
		return x.mapping(t, n, depth)
	case n.ShortTag() != "!!null":
		t.Text = strings.Join(strings.Fields(text.Plain(n.Value)), " ")
	case n.Value == "":
		t.Form = Blank
	default:
		t.Form = Null
	}
	return t, nil
}

func (x *expander) list(t Term, n *yaml.Node, depth int) (Term, error) {
	t.Form = List
	for _, child := range n.Content {
		item, err := x.term(Term{Key: t.Key, Line: child.Line}, child, depth+1)
		if err != nil {
			return t, err
		}
		if n.Style&yaml.FlowStyle == 0 || item.Form != Scalar || !rejoin(t.Items, item.Text) {
			t.Items = append(t.Items, item)
		}
	}
	return t, nil
}

func (x *expander) mapping(t Term, n *yaml.Node, depth int) (Term, error) {
	t.Form = Mapping
	var merged []Term
	lines := map[string]int{}
	for pair := range slices.Chunk(n.Content, 2) {
		key := pair[0]
		if key.Kind != yaml.ScalarNode {
			return t, Term{Line: key.Line}.Errorf("a key must be a plain word")
		}
		item, err := x.term(Term{Key: text.Plain(key.Value), Line: key.Line}, pair[1], depth+1)
		switch {
		case err != nil:
			return t, err
		case item.Form == Blank && n.Style&yaml.FlowStyle != 0 && rejoin(t.Items, item.Key):
			continue
		case lines[item.Key] > 0:
			return t, item.Errorf("given twice, first on line %d", lines[item.Key])
		case item.Key != "<<":
			t.Items = append(t.Items, item)
		case item.Form == List:
			merged = item.Items
		default:
			merged = []Term{item}
		}
		lines[item.Key] = item.Line
	}
	return merge(t, merged)
}

// merge gives a mapping the keys of the others that its << names. By YAML's rule its own keys come before theirs, and
// those of an earlier one before those of a later one.
func merge(t Term, others []Term) (Term, error) {
	if len(others) == 0 {
		return t, nil
	}
	has := map[string]bool{}
	all := slices.Concat([]Term{t}, others)
	t.Items = nil
	for _, mapping := range all {
		if mapping.Form != Mapping {
			return t, mapping.Errorf("can merge only a mapping or a list of mappings, as in <<: [*a, *b]")
		}
		for _, item := range mapping.Items {
			if !has[item.Key] {
				has[item.Key], t.Items = true, append(t.Items, item)
			}
		}
	}
	return t, nil
}

// rejoin undoes YAML's splitting of {pay: max(a, b)} at the comma: if the last
// item has a bracket open, it appends rest to it and reports true.
func rejoin(items []Term, rest string) bool {
	if len(items) == 0 {
		return false
	}
	last := &items[len(items)-1]
	if len(last.Text) > MaxExpression || strings.Count(last.Text, "(") <= strings.Count(last.Text, ")") {
		return false
	}
	last.Text += ", " + rest
	return true
}
