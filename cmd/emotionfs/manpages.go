//go:build manpages

package main

import (
	"errors"
	"log"
	"os"

	"github.com/spf13/cobra/doc"
)

// With this tag the program only writes its man pages and completion scripts,
// into the usr/share that it is given. That keeps the generator out of what is
// shipped.
func init() {
	root := rootCommand()
	root.DisableAutoGenTag = true
	root.InitDefaultCompletionCmd()
	if err := os.Chdir(os.Args[1]); err != nil {
		log.Fatal(err)
	}
	if err := errors.Join(
		doc.GenManTree(root, &doc.GenManHeader{Section: "1", Source: "emotionfs " + version, Manual: "emotionfs"}, "man/man1"),
		root.GenBashCompletionFileV2("bash-completion/completions/emotionfs", true),
		root.GenZshCompletionFile("zsh/vendor-completions/_emotionfs"),
		root.GenFishCompletionFile("fish/vendor_completions.d/emotionfs.fish", true),
	); err != nil {
		log.Fatal(err)
	}
	os.Exit(0)
}
