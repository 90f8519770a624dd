(* NEVER RUN ON A PLC, nor compiled. It shows the idea in IEC 61131-3 Structured Text: review and test it for yours.

   Keeps the samples around each stop for `presstwin bridge`. Call it once in a cyclic task of 1 ms, outside the
   safety program. It only reads the press's signals, and its outputs must drive nothing. *)
FUNCTION_BLOCK StopCapture
VAR CONSTANT
    LAST  : INT := 1999;  (* 2 s, which should hold a whole single stroke *)
    AFTER : INT := 800;   (* samples after the command: well over the longest stop *)
END_VAR
VAR_INPUT
    CrankCount : DINT;    (* the encoder's counter, or the resolver's angle *)
    Run        : BOOL;    (* the command to the clutch and brake valve *)
END_VAR
VAR_OUTPUT
    Cranks     : ARRAY[0..LAST] OF DINT;  (* oldest first *)
    Runs       : ARRAY[0..LAST] OF BOOL;
    LastSample : UDINT;   (* the running number of the sample at LAST *)
    Counter    : UDINT;
END_VAR
VAR
    CrankRing : ARRAY[0..LAST] OF DINT;
    RunRing   : ARRAY[0..LAST] OF BOOL;
    Head, Due, i : INT;
    Samples   : UDINT;
    Full, Again : BOOL;
    Command   : F_TRIG;
END_VAR

CrankRing[Head] := CrankCount;
RunRing[Head] := Run;
Head := (Head + 1) MOD (LAST + 1);
Full := Full OR (Head = 0);
Samples := Samples + 1;

Command(CLK := Run);
IF Command.Q AND Full THEN
    Again := Due > 0;  (* this stop's end goes into a further buffer *)
    IF Due = 0 THEN
        Due := AFTER;
    END_IF;
END_IF;

IF Due > 0 THEN
    Due := Due - 1;
    IF Due = 0 THEN
        (* All in one scan, with the counter last. Check that your task has the time for this copy. *)
        FOR i := 0 TO LAST DO
            Cranks[i] := CrankRing[(Head + i) MOD (LAST + 1)];
            Runs[i] := RunRing[(Head + i) MOD (LAST + 1)];
        END_FOR;
        LastSample := Samples;
        Counter := Counter + 1;
        IF Again THEN
            Due := AFTER;
            Again := FALSE;
        END_IF;
    END_IF;
END_IF;
END_FUNCTION_BLOCK
