package sheet

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"regexp"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// Limits on a workbook, checked before anything is unpacked.
const (
	MaxWorkbookBytes = 64 << 20  // of the file
	MaxSheetBytes    = 512 << 20 // of one sheet, unpacked
	MaxStringsBytes  = 64 << 20  // of the text that its sheets share, unpacked
	maxIndexBytes    = 16 << 20  // of any other part
)

// workbook is an xlsx file (ECMA-376, part 1, section 18). It is read here
// rather than through excelize, whose streaming rows show neither a cell's number
// format nor a formula that was never calculated; both change what a cell means.
type workbook struct {
	parts    map[string]*zip.File
	sheets   []Sheet
	strings  []string
	formats  []numberFormat // by cell style
	from1904 bool
	// uncalculated says that the workbook asks for its formulas to be calculated.
	uncalculated bool
}

// Sheet is one of the tables of a workbook.
type Sheet struct {
	Name  string `xml:"name,attr"`
	State string `xml:"state,attr"`
	ID    string `xml:"id,attr"`
	part  string
}

// Hidden reports whether a spreadsheet would not show the sheet.
func (s Sheet) Hidden() bool { return s.State != "" && s.State != "visible" }

// numberFormat is how a spreadsheet shows a number.
type numberFormat struct {
	percent, date, elapsed bool   // a date may be a time of day
	unit                   string // shown after the number as it is stored, as by 0 "days"
}

// sectionOf returns random access to r if it is a regular file that has not been read yet, and otherwise nil.
func sectionOf(r io.Reader) *io.SectionReader {
	file, ok := r.(*os.File)
	if !ok {
		return nil
	}
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	if at, err := file.Seek(0, io.SeekCurrent); err != nil || at != 0 {
		return nil
	}
	return io.NewSectionReader(file, 0, info.Size())
}

// readWorkbook reads a workbook in place if it can, or else from a copy in memory.
func readWorkbook(file io.Reader, saved *io.SectionReader) (*workbook, error) {
	if saved == nil {
		all, err := io.ReadAll(io.LimitReader(file, MaxWorkbookBytes+1))
		if err != nil {
			return nil, err
		}
		saved = io.NewSectionReader(bytes.NewReader(all), 0, int64(len(all)))
	}
	if saved.Size() > MaxWorkbookBytes {
		return nil, fmt.Errorf("the workbook is over the limit of %d MiB: save it as CSV, which has none", MaxWorkbookBytes>>20)
	}
	archive, err := zip.NewReader(saved, saved.Size())
	if err != nil {
		return nil, damaged(err)
	}
	w := &workbook{parts: map[string]*zip.File{}}
	for _, part := range archive.File {
		w.parts[partKey(part.Name)] = part
	}
	main := "xl/workbook.xml"
	if _, ofType, err := w.links(""); err == nil && ofType["officeDocument"] != "" {
		main = ofType["officeDocument"]
	}
	if w.parts[main] == nil || strings.HasSuffix(main, ".bin") {
		return nil, errors.New("this zip file is not an xlsx workbook: save the book as .xlsx or CSV")
	}
	return w, w.readIndex(main)
}

func damaged(err error) error { return fmt.Errorf("the workbook is damaged: %w", err) }

func partKey(name string) string {
	return strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(name, `\`, "/"), "/"))
}

// open unpacks a part. The zip reader fails if it outgrows its stated size.
func (w *workbook) open(name string, limit uint64) (io.Reader, error) {
	part := w.parts[name]
	if part == nil {
		return nil, damaged(fmt.Errorf("it has no %s", text.Quote(name)))
	}
	if part.UncompressedSize64 > limit {
		return nil, fmt.Errorf("%s unpacks to more than the limit of %d MiB: save the book as CSV, which has none", text.Quote(name), limit>>20)
	}
	r, err := part.Open()
	if err != nil {
		return nil, damaged(err)
	}
	return r, nil
}

func (w *workbook) decode(name string, into any) error {
	r, err := w.open(name, maxIndexBytes)
	if err != nil {
		return err
	}
	if err := xml.NewDecoder(r).Decode(into); err != nil {
		return damaged(err)
	}
	return nil
}

// links returns the parts that a part refers to, by relationship id and by type. The part named "" is the whole
// package.
func (w *workbook) links(from string) (byID, ofType map[string]string, _ error) {
	var links struct {
		All []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	folder, name := path.Split(from)
	err := w.decode(folder+"_rels/"+name+".rels", &links)
	byID, ofType = map[string]string{}, map[string]string{}
	for _, link := range links.All {
		if !path.IsAbs(link.Target) {
			link.Target = path.Join(folder, link.Target)
		}
		byID[link.ID], ofType[path.Base(link.Type)] = partKey(link.Target), partKey(link.Target)
	}
	return byID, ofType, err
}

// readIndex reads the list of sheets, the number formats and the shared strings.
func (w *workbook) readIndex(main string) error {
	var index struct {
		Properties struct {
			Date1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Calculation struct {
			OnLoad bool `xml:"fullCalcOnLoad,attr"`
		} `xml:"calcPr"`
		Sheets []Sheet `xml:"sheets>sheet"`
	}
	parts, ofType, err := w.links(main)
	err = errors.Join(w.decode(main, &index), err)
	w.sheets, w.from1904, w.uncalculated = index.Sheets, index.Properties.Date1904, index.Calculation.OnLoad
	for i := range w.sheets {
		w.sheets[i].part = parts[w.sheets[i].ID]
	}
	if name := ofType["styles"]; err == nil && w.parts[name] != nil {
		err = w.readFormats(name)
	}
	if name := ofType["sharedStrings"]; err == nil && w.parts[name] != nil {
		err = w.readStrings(name)
	}
	return err
}

func (w *workbook) readFormats(name string) error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Custom []format `xml:"numFmts>numFmt"`
		Cells  []format `xml:"cellXfs>xf"`
	}
	if err := w.decode(name, &styles); err != nil {
		return err
	}
	codes := map[int]string{9: "0%", 10: "0.00%", 46: "[h]"}
	for _, ids := range [][2]int{{14, 22}, {27, 36}, {45, 45}, {47, 47}, {50, 58}, {71, 81}} { // dates and times, in every locale
		for id := ids[0]; id <= ids[1]; id++ {
			codes[id] = "d"
		}
	}
	for _, f := range styles.Custom {
		codes[f.ID] = f.Code
	}
	w.formats = list.Map(styles.Cells, func(f format) numberFormat { return formatOf(codes[f.ID]) })
	return nil
}

// literals are the parts of a format code that are shown as they are.
var literals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

func formatOf(code string) numberFormat {
	switch active := literals.ReplaceAllString(code, ""); {
	case strings.Contains(active, "%"):
		return numberFormat{percent: true}
	case strings.Contains(strings.ToLower(code), "[h"):
		return numberFormat{elapsed: true}
	case strings.ContainsAny(strings.ReplaceAll(strings.ToLower(active), "standard", ""), "dmyhs"):
		return numberFormat{date: true}
	}
	var shown strings.Builder
	positives, _, _ := strings.Cut(code, ";")
	for _, literal := range literals.FindAllString(positives, -1) {
		if literal[0] == '"' || literal[0] == '\\' {
			shown.WriteString(strings.Trim(literal, `"\ `))
		}
	}
	_, isPeriod := text.InYears(1, shown.String())
	if _, isRatio, _ := text.Fraction("1"+shown.String(), text.Point); isPeriod || isRatio {
		return numberFormat{unit: shown.String()}
	}
	return numberFormat{}
}

func (w *workbook) readStrings(name string) error {
	r, err := w.open(name, MaxStringsBytes)
	if err != nil {
		return err
	}
	for tokens := newTokens(r); ; {
		if _, err := tokens.seek("si", "sst"); err != nil {
			return ignoreEOF(err)
		}
		s, err := tokens.content("si")
		if err != nil {
			return err
		}
		w.strings = append(w.strings, s.value)
	}
}
