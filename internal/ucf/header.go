package ucf

import (
	"errors"
	"regexp"
)

// ST ships each configuration as a C header too, which is easily picked instead.
var (
	errHeader = errors.New("the file is a C header; use the .ucf or JSON file beside it")

	declaration = regexp.MustCompile(`^(typedef |extern "C"|(static|const|struct|enum|unsigned|u?int\d+_t|ucf_line\w*) .*(\[.*\]|[{=;] ?$))`)
	// A directive is a good comment, so it only explains a refusal.
	directive = regexp.MustCompile(`^# ?(ifn?def|define|include|pragma) `)
)

// unlessHeader returns err, or the better reason for it.
func (t *textParser) unlessHeader(err error) error {
	if t.hasDirective && len(t.Steps) == 0 {
		return errHeader
	}
	return err
}
