# `make programs` builds the two 1982 programs with a Fortran compiler alone. FC and FFLAGS choose another.
ifeq ($(origin FC),default)
FC := gfortran
endif
FFLAGS ?= -O3 -finline-limit=600

# Each module comes after those that it uses.
PROGRAM_MODULES := fortran/kinds.f90 \
	$(patsubst %,fortran/appendix/%.f90,number deck runs double univac algorithms bound) \
	$(patsubst %,fortran/programs/%.f90,figures console card_reader line_printer)
PROGRAM_OBJECTS := $(notdir $(PROGRAM_MODULES:.f90=.o))
# A fused multiply-add would change last digits.
PROGRAM_COMPILER = $(FC) $(FFLAGS) -ffp-contract=off

.PHONY: programs
programs: build/programs/appendix2 build/programs/appendix3

test: programs

# The compiler runs beside its output, since compilers differ in the flag that places module files.
build/programs/objects/built: $(PROGRAM_MODULES) $(wildcard fortran/appendix/*.inc) fortran/appendix/programs.mk | gfortran
	@echo "Building the 1982 programs" >&2
	@mkdir -p $(@D)
	@cd $(@D) && $(PROGRAM_COMPILER) -c $(addprefix ../../../,$(PROGRAM_MODULES))
	@touch $@

build/programs/appendix%: fortran/programs/appendix%.f90 build/programs/objects/built
	@cd $(@D)/objects && $(PROGRAM_COMPILER) ../../../$< $(PROGRAM_OBJECTS) -o ../$(@F)
