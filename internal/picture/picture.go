package picture

import (
	"bytes"
	"errors"
	"fmt"
	"image/color"
	"io"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/tripline-quant/tripline/internal/atomicfile"
)

// ErrEmpty is the error of a picture with no point that can be placed.
var ErrEmpty = errors.New("there is nothing to draw")

// Picture is something that can be drawn.
type Picture interface {
	size() vg.Point
	draw(c draw.Canvas) error
	numbers() []Datum
}

const (
	pageWidth = 600 // points, as are all lengths
	margin    = 12
	pngDPI    = 144
)

// encoders has the formats that [Save] knows, by extension.
var encoders = map[string]func(Picture) ([]byte, error){".svg": SVG, ".png": PNG}

// CheckName returns an error unless [Save] knows the format of the named file.
func CheckName(path string) error {
	if encoders[strings.ToLower(filepath.Ext(path))] == nil {
		return fmt.Errorf("cannot draw to %s: end the name in .svg or .png", path)
	}
	return nil
}

// Save writes a picture in the format of the file's extension. If it fails, any
// file of that name is left as it was.
func Save(path string, p Picture) error {
	if err := CheckName(path); err != nil {
		return err
	}
	file, err := encoders[strings.ToLower(filepath.Ext(path))](p)
	if err != nil {
		return err
	}
	return atomicfile.WriteFile(path, func(w io.Writer) error {
		_, err := w.Write(file)
		return err
	})
}

// SVG returns a picture as an svg element, which may be a file or part of a page.
func SVG(p Picture) ([]byte, error) {
	size := p.size()
	file, err := render(p, vgsvg.New(size.X, size.Y))
	if err != nil {
		return nil, err
	}
	file = file[max(0, bytes.Index(file, []byte("<svg"))):]
	// gonum names a font that few machines have. Arial has the same widths.
	return bytes.ReplaceAll(file,
		[]byte(`"font-family:Liberation Sans;font-variant:normal;`), []byte(`"font-family:Liberation Sans,Arial,sans-serif;`)), nil
}

// PNG returns a picture as a PNG file.
func PNG(p Picture) ([]byte, error) {
	size := p.size()
	return render(p, vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(size.X, size.Y), vgimg.UseDPI(pngDPI))})
}

func render(p Picture, target vg.CanvasWriterTo) ([]byte, error) {
	c := draw.New(target)
	c.SetColor(color.White)
	c.Fill(c.Path())
	if err := p.draw(draw.Crop(c, margin, -margin, margin, -margin)); err != nil {
		return nil, err
	}
	var file bytes.Buffer
	_, err := target.WriteTo(&file)
	return file.Bytes(), err
}
