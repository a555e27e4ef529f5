// SPDX-License-Identifier: GPL-2.0-only
/* Finds the command, and checks its options and operands. */
#include <getopt.h>

#include "cli.h"

#define MAX_OPTIONS 32

static const struct command * const commands[] = {
	&create_command, &format_command, &start_command, &stop_command, &drain_command,
	&remove_command, &replace_command, &detach_command, &attach_command, &grow_command,
	&list_command, &status_command, &top_command, &reset_command, &warm_command, &get_command,
	&set_command, &partition_command, &check_command, &dump_command, &recover_command,
	&adopt_command, &refresh_command, &record_command, &simulate_command, &udev_command,
	&claim_command, NULL,
};

static void print_overview(FILE *out)
{
	size_t i;

	fputs("Usage: sizecache COMMAND [OPTION]... [OPERAND]...\n"
	      "Caches a disk on an SSD.\n\nCommands:\n", out);
	for (i = 0; commands[i]; i++)
		fprintf(out, "  %-10s %s\n", commands[i]->name, commands[i]->summary);
	fputs("\n'sizecache COMMAND --help' tells more, and 'man sizecache' all.\n", out);
}

static void print_help(const struct command *command)
{
	const struct option_spec *option;
	char name[64];

	printf("Usage: sizecache %s %s%s\n%s\n", command->name,
	       command->options ? "[OPTION]... " : "", command->operands, command->summary);
	if (command->options)
		puts("\nOptions:");
	for (option = command->options; option && option->name; option++) {
		snprintf(name, sizeof(name), "--%s %s", option->name, option->argument ?: "");
		printf("  %-22s %s\n", name, option->help);
	}
}

static __noreturn void refuse_option(const struct command *command, int found, const char *word)
{
	int length = (int)strcspn(word, "=");
	const struct option_spec *spec;

	if (found == '?' && optopt && optopt != 'h')
		fail(EXIT_USAGE, "unknown option '-%c'; see 'sizecache %s --help'", optopt,
		     command->name);
	for (spec = command->options; spec && spec->name; spec++)
		if (strlen(spec->name) + 2 == length && !strncmp(word + 2, spec->name, length - 2))
			fail(EXIT_USAGE, "--%s %s; see 'sizecache %s --help'", spec->name,
			     spec->argument ? "needs a value" : "takes no value", command->name);
	fail(EXIT_USAGE, "unknown option '%.*s'; see 'sizecache %s --help'", length, word,
	     command->name);
}

static void parse(const struct command *command, int argc, char **argv, struct invocation *call)
{
	struct option known[MAX_OPTIONS] = { { "help", no_argument, NULL, 'h' } };
	const struct option_spec *spec;
	int count = 1, found, index;
	const char *word;

	for (spec = command->options; spec && spec->name; spec++)
		known[count++] = (struct option) { spec->name, !!spec->argument, NULL, 0 };
	opterr = 0;
	while ((found = getopt_long(argc, argv, ":h", known, &index)) != -1) {
		if (found == 'h') {
			print_help(command);
			exit(EXIT_OK);
		}
		/* An abbreviation that worked today would break when an option is added. */
		word = argv[optind - 1 - (!found && optarg == argv[optind - 1])];
		if (found || !known[index].name ||
		    strcspn(word + 2, "=") != strlen(known[index].name))
			refuse_option(command, found, word);
		if (call->nr_options == MAX_GIVEN_OPTIONS)
			fail(EXIT_USAGE, "too many options");
		call->options[call->nr_options].name = known[index].name;
		call->options[call->nr_options++].value = optarg ?: "";
	}
	call->operands = argv + optind;
	call->nr_operands = argc - optind;
	if (call->nr_operands < command->min_operands || call->nr_operands > command->max_operands)
		fail(EXIT_USAGE, "usage: sizecache %s %s; see 'sizecache %s --help'", command->name,
		     command->operands, command->name);
}

static int run(int argc, char **argv)
{
	static struct invocation call;
	size_t i;

	if (argc < 2) {
		print_overview(stderr);
		return EXIT_USAGE;
	}
	if (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h") || !strcmp(argv[1], "help")) {
		print_overview(stdout);
		return EXIT_OK;
	}
	if (!strcmp(argv[1], "--version")) {
		puts("sizecache " SC_VERSION);
		return EXIT_OK;
	}
	for (i = 0; commands[i]; i++) {
		if (strcmp(argv[1], commands[i]->name) != 0)
			continue;
		parse(commands[i], argc - 1, argv + 1, &call);
		return commands[i]->run(&call);
	}
	fail(EXIT_USAGE, "no command is called '%s'; see 'sizecache --help'", argv[1]);
}

int main(int argc, char **argv)
{
	int code = run(argc, argv);

	if (fflush(stdout) || ferror(stdout))
		fail(EXIT_FAILED, "cannot write the output: %s", strerror(errno));
	return code;
}
