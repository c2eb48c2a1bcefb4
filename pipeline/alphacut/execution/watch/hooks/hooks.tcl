# Notes what an OpenSees Tcl script does, as the events of events.py.
if {[namespace exists ::alphacut]} {return [::alphacut::attach]}

namespace eval ::alphacut {
    variable last "" busy 0
    variable noted

    proc note {kind {path ""}} {
        variable noted
        if {[string first [info library] $path] == 0} return
        variable busy 1
        if {$path ne ""} {set path [file join [pwd] $path]}
        if {$path eq "" || ![info exists noted($kind$path)]} {
            set noted($kind$path) 1
            if {[catch {
                set stream [open $::env(ALPHACUT_EVENTS) a]
                fconfigure $stream -encoding utf-8
                puts $stream "$kind $path"
                close $stream
            }] && [regexp {ENOSPC|EDQUOT} $::errorCode]} {
                catch {file delete $::env(ALPHACUT_EVENTS)}
            }
        }
        set busy 0
    }

    # An error in a trace would become the script's own.
    proc traced {name words code result args} {
        variable busy
        if {!$busy} {catch {on_$name $words $result}}
        set busy 0
    }

    proc on_analyze {words result} {
        variable last
        set now [expr {[string is integer -strict $result] && $result == 0 ? "converged" : "failed"}]
        if {$now ne $last} {note [set last $now]}
    }

    proc on_wipe {words result} {
        variable last
        if {$last eq "failed"} {note ignored}
    }

    # Some commands exist only once there is a model.
    proc on_model {words result} attach

    proc on_timeSeries {words result} {
        foreach path [files $words {-filePath -fileTime -file}] {
            note [expr {[file exists $path] ? "read" : "missing"}] $path
        }
    }

    # These take a series as one word, such as "Series -dt 0.01 -filePath a.txt".
    proc on_pattern {words result} {
        foreach word $words {
            if {[regexp {^\s*(Series|Path)\s} $word]} {
                on_timeSeries [regexp -all -inline {\S+} [string map {\{ "" \} "" \" ""} $word]] ""
            }
        }
    }
    proc on_groundMotion {words result} {on_pattern $words $result}

    proc on_recorder {words result} {
        foreach path [files $words {-file -fileCSV -xml -binary}] {note written $path}
    }

    proc on_source {words result} {note read [lindex $words end]}

    proc on_open {words result} {
        set reads [expr {[lindex $words 2] in {"" r rb RDONLY}}]
        note [expr {$reads ? "read" : "written"}] [lindex $words 1]
    }

    proc on_file {words result} {
        if {[lindex $words 1] in {exists isfile readable} && !$result} {
            note sought [lindex $words 2]
        }
    }

    proc on_glob {words result} {
        note listed [file join {*}[files $words {-directory -dir}] [lindex $words end]]
    }

    # After a deletion there would be room again.
    proc before_file {words args} {
        variable busy
        if {$busy || [lindex $words 1] ne "delete"} return
        set busy 1
        set probe [file join [file dirname [lindex $words end]] .alphacut-probe-[pid]]
        set full [expr {[catch {
            set stream [open $probe w]
            puts $stream [string repeat x 65536]
            close $stream
        }] && [regexp {ENOSPC|EDQUOT} $::errorCode]}]
        catch {close $stream}
        catch {file delete $probe}
        if {$full} {catch {note cut-short [lindex $words end]}}
        set busy 0
    }

    proc files {words flags} {
        set found {}
        foreach flag $words value [lrange $words 1 end] {
            if {$flag in $flags} {lappend found $value}
        }
        return $found
    }

    proc attach {} {
        foreach handler [info procs ::alphacut::on_*] {
            set name [string range [namespace tail $handler] 3 end]
            set call [list ::alphacut::traced $name]
            catch {
                trace remove execution ::$name leave $call
                trace add execution ::$name leave $call
            }
        }
    }

    attach
    trace add execution ::file enter ::alphacut::before_file
}
