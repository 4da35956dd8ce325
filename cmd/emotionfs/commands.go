package main

import "github.com/spf13/cobra"

func commands() []*cobra.Command {
	return []*cobra.Command{
		mountCommand(), unmountCommand(), flashCommand(), listCommand(), adaptersCommand(),
		simulateCommand(), watchCommand(), recordCommand(), analyzeCommand(), selftestCommand(), doctorCommand(), versionCommand(),
	}
}
