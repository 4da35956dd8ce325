package ucf

import "errors"

// comment is how far a parser has come through a comment of C's.
type comment int

const (
	noComment comment = iota
	afterSlash
	inLine
	inBlock
	afterStar
)

var errOpenComment = errors.New("a comment is still open at the end of the file; close it with */")

// next moves on by a byte.
func (c *comment) next(b byte) error {
	switch {
	case *c == afterSlash && b == '/':
		*c = inLine
	case *c == afterSlash && b == '*':
		*c = inBlock
	case *c == afterSlash:
		return errors.New(`"/" is out of place; a comment starts with // or /*`)
	case *c == inLine && b == '\n', *c == afterStar && b == '/':
		*c = noComment
	case *c == inLine:
	case b == '*':
		*c = afterStar
	default:
		*c = inBlock
	}
	return nil
}

// unfinished tells whether a file that ends here has lost its rest to the comment.
func (c comment) unfinished() bool { return c != noComment && c != inLine }
