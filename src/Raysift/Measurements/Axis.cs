namespace Raysift;

/// <summary>An axis of a measurement. Axes of length 1 may be left out.</summary>
public enum Axis
{
    /// <summary>The points of the frequency grid, or the taps of an impulse response.</summary>
    Frequency,

    /// <summary>The receive array's elements along y.</summary>
    RxY,

    /// <summary>The receive array's elements along z.</summary>
    RxZ,

    /// <summary>All elements of the receive array; those of a planar one with y running fastest.</summary>
    RxElement,

    /// <summary>The receive array's views.</summary>
    RxView,

    /// <summary>The transmit array's elements along y.</summary>
    TxY,

    /// <summary>The transmit array's elements along z.</summary>
    TxZ,

    /// <summary>All elements of the transmit array; those of a planar one with y running fastest.</summary>
    TxElement,

    /// <summary>The transmit array's views.</summary>
    TxView,

    /// <summary>Repeated measurements of one scene. Its length comes from the data.</summary>
    Snapshot,

    /// <summary>The polarised ports of a receive element.</summary>
    RxPol,

    /// <summary>The polarised ports of a transmit element.</summary>
    TxPol,

    /// <summary>The samples in time, in place of frequency.</summary>
    Time,

    /// <summary>The symbols of the users' pilots.</summary>
    Pilot,
}
