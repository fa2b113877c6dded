package source

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func write(t *testing.T, data string) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(data), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestMarkedEncodingsAndLineEndingsGiveTheSameText(t *testing.T) {
	for _, data := range []string{"é\na", "\uFEFFé\r\na", "é\ra\x1a", "\xff\xfe\xe9\x00\n\x00a\x00", "\xfe\xff\x00\xe9\x00\n\x00a"} {
		if got, err := (Files{}).ReadFile(write(t, data)); err != nil || got != "é\na" {
			t.Errorf("%q reads as %q: %v", data, got, err)
		}
	}
}

func TestPiecesOfAnySizeGiveTheSameText(t *testing.T) {
	defer func(size int64) { pieceSize = size }(pieceSize)
	const text = "a\r\n\r\re\u0301 and a longer line\r\n\nb\r"
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	for pieceSize = 3; pieceSize < 80; pieceSize++ {
		for _, data := range []string{text, wide, strings.Replace(text, "e\u0301", "\xe9", 1)} {
			if got, err := (Files{Note: func(string) {}}).ReadFile(write(t, data)); err != nil || got != "a\n\n\né and a longer line\n\nb\n" {
				t.Fatalf("in pieces of %d, %q reads as %q: %v", pieceSize, data, got, err)
			}
		}
	}
}

func TestUnmarkedEncodingsAreRefusedAtTheirPlace(t *testing.T) {
	for data, place := range map[string]string{"a\nb\xe9": ":2:2:", "ab\x00": ":1:3:"} {
		if _, err := (Files{}).ReadFile(write(t, data)); err == nil || !strings.Contains(err.Error(), place) {
			t.Errorf("%q: %v", data, err)
		}
	}
}

func TestFailedWriteKeepsTheOldFileAndLeavesNoOther(t *testing.T) {
	path, full := write(t, "old"), errors.New("disk full")
	err := WriteAtomic(path, func(w io.Writer) error {
		_, err := io.WriteString(w, "half")
		return errors.Join(err, full)
	})
	text, _ := (Files{}).ReadFile(path)
	files, _ := os.ReadDir(filepath.Dir(path))
	if !errors.Is(err, full) || text != "old" || len(files) != 1 {
		t.Errorf("error %v, text %q, %d files", err, text, len(files))
	}
}

func TestDiagnosticShowsOnlyWhatIsNearTheFault(t *testing.T) {
	near := strings.Repeat("é", mostShown)
	for _, c := range []struct {
		line        string
		column      int
		shown, mark string
	}{
		{"a\tb", 3, "a b", "  ^"},
		{"ab", 9, "ab", "  ^"},
		{"far" + near + "!" + near, 4 + mostShown, near + "!" + near[len("é"):], strings.Repeat(" ", mostShown) + "^"},
	} {
		d := &Diagnostic{Pos: Pos{"file", 2, c.column}, Message: "wrong"}
		Quote("first\n"+c.line+"\nlast", d)
		if want := d.Pos.String() + ": wrong\n    " + c.shown + "\n    " + c.mark; d.Error() != want {
			t.Errorf("got\n%s\nwant\n%s", d, want)
		}
	}
}
