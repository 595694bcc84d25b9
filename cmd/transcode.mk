# Mirrors a tree of music into another format; see transcode(1). For GNU make.
#
#     make -f transcode.mk -j8 SRC=~/Music DST=/media/phone FORMAT=opus FLAGS='-b 96' OPTIONS='--sync --fat'
#     make -f transcode.mk check SRC=~/Music
#
# make cannot hold every file name in a target. So `transcode plan` compares the two trees and names a job for whatever
# is out of date, in a word that is safe in a target, and make runs the jobs. Adding a format changes nothing here.

# make would expand a $ in these on its way to the recipes' environment.
unexport SRC DST FORMAT FLAGS OPTIONS
MAKEOVERRIDES =
MAKEFLAGS += --no-builtin-rules

transcode.space := $(subst ,, )
define transcode.newline


endef

# A variable as text. Only one that a makefile sets is expanded.
transcode.text = $(if $(filter file override,$(origin $1)),$($1),$(value $1))
transcode.escape = $(subst $(transcode.newline),@0a,$(subst \,@5c,$(subst ',@27,$(subst @,@40,$1))))
transcode.unescape = $(subst @40,@,$(subst @20,$(transcode.space),$1))
transcode.quote = '$(subst ','\'',$1)'

# The list of makefiles is split at spaces, which the path of this one may hold.
transcode.list := $(value MAKEFILE_LIST)
transcode.self := $(if $(wildcard $(lastword $(transcode.list))),$(lastword $(transcode.list)),$(strip $(transcode.list)))
transcode.command := $(call transcode.quote,$(or $(value TRANSCODE_NODE),node)) -- \
	$(call transcode.quote,$(subst transcode.mk|,,$(transcode.self)|)../bin/transcode)

transcode.goal := $(if $(MAKECMDGOALS),$(filter all check,$(MAKECMDGOALS)),all)
# Later makes put the one-letter options in the first word. Version 3.81 puts them after any long ones, behind a dash.
transcode.letters := $(filter-out --% -I% -O% -C% -E% -W% -f% -o%,$(filter -%,$(firstword -$(MAKEFLAGS)) $(MAKEFLAGS)))
transcode.options := $(foreach letter,B k n q,$(if $(findstring $(letter),$(transcode.letters)),-$(letter)))

# --sync removes files, so OPTIONS counts only on the command line.
transcode.names := SRC DST FORMAT FLAGS $(if $(filter command,$(origin OPTIONS)),OPTIONS)
# The launcher gives these ready made, so that no variable of a calling make can take their place.
transcode.settings := $(foreach name,$(transcode.names),'$(name)=$(call transcode.escape,$(call transcode.text,$(name)))')
transcode.step = $(transcode.command) $(transcode.options) $1 $(transcode.goal) $(transcode.settings)

ifneq ($(transcode.goal),)
transcode.plan := $(shell $(call transcode.step,plan))
ifneq ($(lastword $(transcode.plan)),planned)
$(error nothing was done)
endif
endif
transcode.jobs := $(filter job+%,$(transcode.plan))

# Under -n the plan is lines to show, and no jobs.
ifneq ($(filter -n,$(transcode.options)),)
.SILENT:
$(foreach line,$(filter show+%,$(transcode.plan)),$(info $(call transcode.unescape,$(line:show+%=%))))
endif

# One damaged file must not hide the next.
ifeq ($(transcode.goal),check)
MAKEFLAGS += --keep-going
endif

.PHONY: all check $(transcode.jobs)

# Without a recipe, make would remark on having nothing to do.
all check: $(transcode.jobs)
	@$(if $(filter -n -q,$(transcode.options)),,:)

ifneq ($(transcode.jobs),)
$(transcode.jobs):
	@$(call transcode.step,job) $@
endif
