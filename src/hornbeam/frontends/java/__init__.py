"""Points-to analysis of Java class files.

archives, jimage, classpath   find the bytes of a class
classfile, hierarchy          read it, and link its references as the JVM does
bytecode, frames, translate   turn a method's stack code into facts (program.dl)
models, dynamic               supply what has no bytecode
loading, loading.dl           read methods as rules reach them
analysis.dl, contexts.dl      the analyses
answers, selectors            their results in source terms
"""
