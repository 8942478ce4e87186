"""The job that fills the sampler's cache for the chains. It makes no file of the analysis."""

import logging
import sys

from crxo_sace.process import configure_process

if __name__ == "__main__":
    configure_process()
    logging.basicConfig(stream=sys.stdout, format="compile_sampler: %(message)s")
    from crxo_sace.estimators.bayes.sampler.precompile import compile_kernels

    compile_kernels(mixture="mixture" in sys.argv, rescue="rescue" in sys.argv)
