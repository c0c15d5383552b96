/// The power of a series with moving paths over delay and Doppler.
module internal Raysift.Core.DopplerMap

open System.Numerics
open System.Threading

/// The most points along either axis. Neighbours beyond that show their largest power.
[<Literal>]
let private MaxPoints = 512

/// The mean power at a port behind tapered filters in delay and in Doppler. There is none with one frequency, or if nothing moves.
let create (sounder: Sounder) (samples: Complex[]) (cancellation: CancellationToken) : BartlettMap[] =
    let ofTiming (timing: Timing) =
        let workers, spectrum, filters =
            Workers.until cancellation, DelayProfile.tapered sounder, DopplerAxis.filters timing

        DelaySpectrum.refresh workers (Samples.toMatrix sounder 1.0 samples) spectrum

        let columnOf, rowOf =
            Beams.pooled (min MaxPoints spectrum.Bins) spectrum.Bins,
            Beams.pooled (min MaxPoints filters.Bins) filters.Bins

        let power =
            Array.init (Array.last rowOf + 1) (fun _ -> Array.zeroCreate<float>(Array.last columnOf + 1))

        for index, batch in Array.indexed spectrum.Batches do
            cancellation.ThrowIfCancellationRequested()
            let outputs = Products.multiply filters.Weights (batch.Reshape timing.Times.Length)

            for doppler in 0 .. outputs.Rows - 1 do
                let sums, row = Array.zeroCreate batch.Cols, power[rowOf[doppler]]
                DelaySpectrum.addColumnEnergies (outputs.Block(doppler, 1).Reshape(outputs.Cols / batch.Cols)) sums 0

                for col, sum in Array.indexed sums do
                    let place = columnOf[index * batch.Cols + col]
                    row[place] <- max row[place] (sum * float timing.Times.Length / spectrum.Ports)

        let centres (groups: int[]) (values: float[]) =
            Array.zip groups values |> Array.groupBy fst |> Array.map (snd >> Array.averageBy snd)

        {
            Across = Parameter.Delay
            Up = Parameter.Doppler
            Columns = centres columnOf (Array.init spectrum.Bins (DelaySpectrum.delayOf spectrum))
            Rows = centres rowOf filters.Dopplers
            Power = power
        }

    Option.toArray (Sounder.timing sounder)
    |> Array.filter (fun _ -> sounder.Band.Count > 1)
    |> Array.map ofTiming
