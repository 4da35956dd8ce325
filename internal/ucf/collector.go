package ucf

import (
	"errors"

	"emotionfs/internal/fault"
)

// parser is the grammar of one form of file. It is given UTF-8 with LF line ends.
type parser interface {
	push(b byte, line int) error
	// pause objects if the unfinished line or token can come to no good.
	pause() error
	// end returns what the file would be if it ended here, and changes nothing.
	end(line int) (File, error)
}

// Collector gathers a file that arrives in pieces of any size, at a cost linear
// in its length. The zero Collector is ready to use.
type Collector struct {
	size     int
	decoder  decoder
	text     textParser // also reads the comments, title and fence that come before JSON
	json     *jsonParser
	newlines int
	err      error
}

// Write fails as soon as what has arrived cannot become a good file, and from
// then on.
func (c *Collector) Write(p []byte) (int, error) {
	if c.size += len(p); c.err == nil && c.size > MaxSize {
		c.err = fault.Invalid.Errorf("the file is larger than %d MiB; give a .ucf or JSON register configuration", MaxSize>>20)
	}
	if c.err == nil {
		c.err = c.locate(c.parse(c.decoder.next(p)))
	}
	if c.err != nil {
		return 0, c.err
	}
	return len(p), nil
}

func (c *Collector) parse(text []byte) error {
	for _, b := range text {
		if b == '{' && c.json == nil && c.text.awaitsFirstStep() {
			c.json = newJSONParser()
		}
		if err := c.parser().push(b, c.line()); err != nil {
			return err
		}
		if b == '\n' {
			c.newlines++
		}
	}
	return c.parser().pause()
}

func (c *Collector) parser() parser {
	if c.json != nil {
		return c.json
	}
	return &c.text
}

// File checks that what has arrived is complete, and returns it.
func (c *Collector) File() (File, error) {
	if c.err != nil {
		return File{}, c.err
	}
	// In UTF-8, what looks cut may be a comment's last letter in a legacy code page.
	if c.decoder.isUTF16() && len(c.decoder.held) > 0 {
		return File{}, c.locate(errors.New("the file ends in the middle of a character; copy it again"))
	}
	file, err := c.parser().end(c.line())
	if err == nil && len(file.Steps) == 0 {
		err = c.text.unlessHeader(errNoSteps)
	}
	if err != nil {
		return File{}, c.locate(err)
	}
	return file, nil
}

var errNoSteps = errors.New(`the file ends without a single step; a write looks like "Ac 20 47"`)

func (c *Collector) line() int { return c.newlines + 1 }

func (c *Collector) locate(err error) error {
	if err == nil {
		return nil
	}
	return fault.Invalid.Errorf("line %d: %w", c.line(), err)
}

func isSpace(b byte) bool { return b == ' ' || b == '\t' || b == '\n' }
